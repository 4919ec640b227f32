"""Greedy (Nie et al. 2007; the paper's Algorithm 1): add the best detector, again and again."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.jit import kernel
from opsbd._core.record import Record
from opsbd.heuristics._construction import construct
from opsbd.heuristics._moves import evaluate
from opsbd.heuristics._run import run
from opsbd.heuristics._table import Table
from opsbd.heuristics._walker import Walker, submit


@dataclass(frozen=True)
class Settings:
    """Greedy has no settings."""


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    run(_place, cache, dataclasses.replace(budget, iterations=1), rng, record)


@kernel(lean=True)
def _place(table: Table, walker: Walker) -> None:
    construct(table, walker, 0.0)
    submit(walker.state, evaluate(table, walker), 1)
