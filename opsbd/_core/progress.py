"""News of long work, for whoever listens. The library itself prints nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

COMPILING = "compiling"


class Update(NamedTuple):
    stage: str
    fraction: float | None = None
    best: float | None = None
    lower_bound: float | None = None


_listeners: list[Callable[[Update], None]] = []


def report(update: Update) -> None:
    """Pass on an update. Any thread may call this."""
    for listener in _listeners:
        listener(update)


@contextmanager
def listening(listener: Callable[[Update], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
