"""Search, then prove. Exact methods know nothing of the heuristics, so the two are paired here."""

from dataclasses import dataclass

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd._solving.methods import Module, load
from opsbd.models import _bnb


@dataclass(frozen=True)
class Settings:
    """``auto`` has none."""


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    prove(_bnb, cache, budget, rng, record)


def prove(exact: Module, cache: Cache, budget: Budget, rng: np.random.Generator, record: Record) -> None:
    """Run an exact method from a good placement."""
    _improve(cache, budget.part(budget.remaining() / 4, iterations=2 * cache.size), rng, record)
    exact.search(cache, budget, rng, record, exact.Settings())


def _improve(cache: Cache, budget: Budget, rng: np.random.Generator, record: Record) -> None:
    heuristic = load("hc")
    heuristic.search(cache, budget, rng, record, heuristic.Settings())
