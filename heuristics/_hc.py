"""Hill climbing from random placements (the paper's Algorithm 3). An iteration is a descent."""

from dataclasses import dataclass

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.jit import kernel
from opsbd._core.record import Record
from opsbd.heuristics._descent import descend
from opsbd.heuristics._run import run
from opsbd.heuristics._table import Table
from opsbd.heuristics._walker import Walker, restart, running, scatter, submit


@dataclass(frozen=True)
class Settings:
    """Hill climbing has no settings."""


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    run(_climb_often, cache, budget, rng, record, restarts=True)


@kernel(lean=True)
def _climb_often(table: Table, walker: Walker) -> None:
    state = walker.state
    while True:
        if not (restart(state) and state.warm):
            scatter(walker)
        submit(state, descend(table, walker), 1)
        if not running(state):
            return
