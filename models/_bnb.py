"""Branch-and-bound on lifted cuts, with cluster branching. It can stop after any round with a valid bound."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from opsbd._core import checks
from opsbd._core.budget import OPTIMAL_GAP, Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd.models._bnb_node import Table, pack_root
from opsbd.models._bnb_tree import Tree
from opsbd.models._bound import LARGEST, LIMITED_SUM, SUM, Goal, root_memory

# A node is dropped when it cannot beat the incumbent by this share of the quantity minimised.
_TOLERANCE = {SUM: 1e-8, LARGEST: 1e-10, LIMITED_SUM: 1e-8}
# Work is counted in cache entries read: about ten nanoseconds each. Rounds lengthen as the search goes on.
_SHORTEST_ROUND, _LONGEST_ROUND = 100_000, 3_000_000
# A search that is within the default gap goes on this long, since it often ends with the exact optimum.
_GRACE = 20_000_000
# Breaking worst-case ties improves no bound, so it gets this much work, or as much as the proof took.
_TIE_BREAK = 200_000_000


@dataclass(frozen=True)
class Settings:
    """``memory`` is the megabytes of open nodes beyond which the search goes depth first."""

    memory: float = 1000.0

    def __post_init__(self) -> None:
        checks.number(self.memory, "memory")


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    for _ in rounds(cache, budget, record, settings):
        pass


def rounds(cache: Cache, budget: Budget, record: Record, settings: Settings) -> Iterator[int]:
    """Search, and yield the work done after each round. The caller may offer placements in between."""
    if budget.time_limit == 0:
        bound_root(cache, budget, record)
        return
    with ThreadPoolExecutor(max(1, budget.threads - 1)) as pool:
        proof = _Search(cache, record, LARGEST if cache.worst_case else SUM, settings.memory, budget.gap)
        while True:
            proof.advance(pool, budget.threads)
            record.report()
            settled = record.within(budget.gap) and (budget.gap > OPTIMAL_GAP or proof.tree.work > _GRACE)
            if settled or not proof.tree or budget.expired():
                break
            yield proof.tree.work
        if cache.worst_case and budget.gap <= OPTIMAL_GAP and not budget.expired():
            ties = _Search(cache, record, LIMITED_SUM, settings.memory, budget.gap)
            while ties.tree and ties.tree.work < max(_TIE_BREAK, proof.tree.work) and not budget.expired():
                ties.advance(pool, budget.threads)
                record.report()


def bound_root(cache: Cache, budget: Budget, record: Record) -> None:
    """The bound before any branching: a few dozen passes over the cache, whatever the time limit."""
    root = _Search(cache, record, LARGEST if cache.worst_case else SUM, np.inf, OPTIMAL_GAP)
    root.advance(None, 1, work=1)
    while root.tree.is_at_root() and not budget.interrupt.is_set():
        root.advance(None, 1, work=1)
        record.report()


class _Search:
    """One tree, kept in step with the record."""

    def __init__(self, cache: Cache, record: Record, kind: int, megabytes: float, gap: float) -> None:
        if record.best is None:
            record.offer(np.arange(cache.size))
        assert record.best is not None
        self._cache, self._record, self._kind, self._gap = cache, record, kind, gap
        table = Table(cache.row_start, cache.row_path, cache.row_exposure, np.exp(-cache.row_exposure))
        limit = record.tie_limit if kind == LIMITED_SUM else 0.0
        goal = Goal(kind, cache.size, table, cache.weight, cache.floor, cache.peak, limit)
        x = np.zeros(cache.candidates)
        x[record.best] = 1
        root = pack_root(x, root_memory(cache.exposure(record.best), kind))
        self.tree = Tree(goal, root, megabytes * 1e6)

    def advance(self, pool: ThreadPoolExecutor | None, threads: int, work: int | None = None) -> None:
        record = self._record
        assert record.best is not None
        work = work or min(max(self.tree.work // (16 * threads), _SHORTEST_ROUND), _LONGEST_ROUND)
        for found in self.tree.advance(record.best, self._incumbent(), self._cutoff(), work, pool, threads):
            record.offer(found)
        # Whatever was dropped had reached a cutoff, and whatever was not lies under an open node.
        bound = min(self.tree.lowest_bound(), self.tree.lowest_cutoff)
        if self._kind != LIMITED_SUM:
            record.raise_bound(bound + (self._cache.constant if self._kind == SUM else 0.0))

    def _incumbent(self) -> float:
        return float(self._record.value if self._kind == LARGEST else self._record.avoidable)

    def _cutoff(self) -> float:
        incumbent = self._incumbent()
        cutoff = incumbent * (1 - _TOLERANCE[self._kind])
        if self._gap > OPTIMAL_GAP:
            cutoff = min(cutoff, incumbent - 0.999 * self._record.value * self._gap / (1 + self._gap))
        return max(cutoff, 0.0)
