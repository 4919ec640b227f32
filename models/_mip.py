"""The piecewise-linearised model in Pyomo, solved by HiGHS and refined until the true gap closes.

It shares no search or bounding code with the branch-and-bound, so that each checks the other.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from opsbd._core.arrays import Ints
from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd.models._mip_highs import OutOfTimeError, TooLargeError
from opsbd.models._mip_sum import Refinement
from opsbd.models._mip_swaps import first_placement
from opsbd.models._mip_task import Task
from opsbd.models._mip_worst import Bisection


@dataclass(frozen=True)
class Settings:
    """``mip`` has none."""


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    task = Task(cache, budget, record)
    start = first_placement(task) if record.best is None else record.best
    record.offer(start)
    prove(task, start)


def prove(task: Task, start: Ints) -> None:
    """Improve on an allowed placement, and raise the bound, until they meet or the budget ends."""
    task.record.raise_bound(task.cache.constant)
    with contextlib.suppress(OutOfTimeError, TooLargeError):
        (Bisection if task.cache.worst_case else Refinement)(task, start).run()
