"""Keeps what was last worked out, for as long as the question stays the same."""

from collections.abc import Callable
from typing import Generic, TypeVar

Answer = TypeVar("Answer")


class LastAnswer(Generic[Answer]):
    """Keys need only be comparable. Threads may share it, and at worst work an answer out twice."""

    def __init__(self) -> None:
        self._last: tuple[object, Answer] | None = None

    def get(self, key: object, work_out: Callable[[], Answer]) -> Answer:
        last = self._last
        if last is None or last[0] != key:
            last = self._last = key, work_out()
        return last[1]
