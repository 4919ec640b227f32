"""GRASP with hill climbing from each construction. An iteration is a descent."""

from dataclasses import dataclass

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.jit import kernel
from opsbd._core.record import Record
from opsbd.heuristics._construction import construct
from opsbd.heuristics._descent import descend
from opsbd.heuristics._grasp import Settings as GraspSettings
from opsbd.heuristics._run import run
from opsbd.heuristics._table import Table
from opsbd.heuristics._walker import (
    Walker,
    restart,
    running,
    submit,
)


@dataclass(frozen=True)
class Settings(GraspSettings):
    """The same as GRASP's."""


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    alpha = float(settings.alpha)
    run(
        lambda table, walker: _construct_and_climb(table, walker, alpha),
        cache,
        budget,
        rng,
        record,
        restarts=True,
    )


@kernel(lean=True)
def _construct_and_climb(table: Table, walker: Walker, alpha: float) -> None:
    state = walker.state
    while True:
        if not (restart(state) and state.warm):
            construct(table, walker, alpha)
        submit(state, descend(table, walker), 1)
        if not running(state):
            return
