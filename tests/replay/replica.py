"""A replica's schedule in a process of its own, on a clock that another process moves."""

import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

from newsfactor.automation.duties import open_duties
from newsfactor.automation.processes import when_parent_dies

_SPAWN = multiprocessing.get_context("spawn")
_ANSWER_SECONDS = 900


class SharedClock:
    def __init__(self, now):
        # With no lock, since a process may be killed at any moment.
        self._seconds = _SPAWN.RawValue("d", now.timestamp())

    def __call__(self):
        return datetime.fromtimestamp(self._seconds.value, UTC)

    def set(self, now):
        self._seconds.value = now.timestamp()


class Replica:
    """Where `serve` has APScheduler call the duties by the wall clock, this calls them when it is told to.

    The orders are "pull", "start pulling" (without waiting for the end), "the rest", and "die in the forecast".
    """

    def __init__(self, settings, configuration, clock):
        self._orders, theirs = _SPAWN.Pipe()
        self.process = _SPAWN.Process(target=_obey, args=(theirs, settings, configuration, clock))
        self.process.start()
        theirs.close()

    def order(self, order):
        self._orders.send(order)

    def runs(self):
        """Those that ended under the last order. None if the process has died."""
        if not self._orders.poll(_ANSWER_SECONDS):
            raise TimeoutError("a replica does not answer")
        try:
            return self._orders.recv()
        except (EOFError, ConnectionError):
            return None

    def kill(self):
        self.process.kill()
        self.process.join()
        self._orders.close()


def _obey(orders, settings, configuration, clock):
    when_parent_dies(lambda: os._exit(1))
    with open_duties(settings, configuration, clock) as duties, ThreadPoolExecutor(len(duties.jobs)) as pool:
        pulls = [job for job in duties.jobs if ":" in job.name]
        others = [job for job in duties.jobs if job not in pulls]
        under_way = {}
        while True:
            order, runs = orders.recv(), []
            duties.runner.renew()
            if order in ("pull", "start pulling"):
                for job in pulls:
                    if job.name not in under_way:
                        under_way[job.name] = pool.submit(duties.attend, job)
                for name, attended in list(under_way.items()):
                    if order == "pull" or attended.done():
                        runs.append(under_way.pop(name).result())
            elif order == "the rest":
                runs += map(duties.attend, others)
                for errand in duties.errands:
                    errand()
            else:
                forecast = next(job for job in others if job.name == "forecast")
                duties.attend(replace(forecast, work=lambda due: os.kill(os.getpid(), signal.SIGKILL)))
            orders.send([run for run in runs if run])
