"""Search, then prove. Exact methods know nothing of the heuristics, so the two are paired here."""

import dataclasses
from typing import Any

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd._solving.methods import Module, load
from opsbd.models import _bnb
from opsbd.models._bnb import Settings

__all__ = ["Settings", "prove", "search"]

# The proof's work at which it first pauses for more search, and the search that each unit of it then buys.
_FIRST_PAUSE = 1_000_000
_SEARCH_SHARE = 1.0


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    prove(_bnb, cache, budget, rng, record, settings)


def prove(
    exact: Module, cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Any
) -> None:
    """Run an exact method from a good placement. Searches are counted, not timed, so proofs repeat."""
    _improve("hc", 2 * cache.size, cache, budget, rng, record)
    if exact is not _bnb:
        _improve("memetic", 100 * cache.size, cache, budget, rng, record)
        exact.search(cache, budget, rng, record, settings)
        return
    pause = _FIRST_PAUSE
    for work in _bnb.rounds(cache, budget, record, settings):
        if work >= pause:
            children = _SEARCH_SHARE * work / (len(cache.row_path) + 1000 * cache.size)
            _improve("memetic", 1 + int(children), cache, budget, rng, record)
            pause = 3 * work


def _improve(
    name: str, iterations: int, cache: Cache, budget: Budget, rng: np.random.Generator, record: Record
) -> None:
    heuristic = load(name)
    part = dataclasses.replace(budget.part(budget.remaining() / 3, iterations=iterations), threads=1)
    record.iterations = 0
    heuristic.search(cache, part, rng, record, heuristic.Settings())
