"""A vendor's limit on requests, on a clock that only sleeping moves."""

import time

from newsfactor.vendors import connection, throttle
from tests.stand_ins.vendors import Answer


class RateLimit:
    """A fault for the vendors' stand-in. It takes the place of the `time` module in connections."""

    def __init__(self, monkeypatch, requests_per_minute):
        self.requests_per_minute, self.seconds = requests_per_minute, 0.0
        self.allowed, self.refused = [], 0
        for module in (connection, throttle):
            monkeypatch.setattr(module, "time", self)

    def __call__(self, request, answer):
        if sum(each > self.seconds - 60 for each in self.allowed) >= self.requests_per_minute:
            self.refused += 1
            return Answer(429, {"status": "ERROR", "error": "too many requests in a minute"})
        self.allowed.append(self.seconds)
        return None

    def monotonic(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds

    def time(self):
        return time.time()
