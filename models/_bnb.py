"""Branch-and-bound on lifted cuts, with cluster branching. After any round it has a valid bound."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from opsbd._core import checks
from opsbd._core.budget import OPTIMAL_GAP, Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd.models._bnb_node import pack_root
from opsbd.models._bnb_tree import Orders, Tree
from opsbd.models._bound import LARGEST, LIMITED_SUM, SUM, Goal, root_memory
from opsbd.models._bound_rows import Rows

# A node is closed when it cannot beat the incumbent by this share of the quantity minimised.
_TOLERANCE = {SUM: 1e-8, LARGEST: 1e-10, LIMITED_SUM: 1e-8}
# A unit of work is roughly ten nanoseconds. Rounds lengthen as the search goes on.
_SHORTEST_ROUND, _LONGEST_ROUND = 300_000, 3_000_000
# A search that is within the default gap goes on this long, since it often ends with the exact optimum.
_GRACE = 10_000_000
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
    with ThreadPoolExecutor(budget.threads) as pool:
        proof = _Search(cache, budget, record, settings)
        while True:
            proof.advance(pool)
            settled = record.within(budget.gap) and (budget.gap > OPTIMAL_GAP or proof.tree.work > _GRACE)
            if settled or not proof.tree or budget.expired():
                break
            yield proof.tree.work
        if cache.worst_case and budget.gap <= OPTIMAL_GAP and not budget.expired():
            ties = _Search(cache, budget, record, settings, break_ties=True)
            while ties.tree and ties.tree.work < max(_TIE_BREAK, proof.tree.work) and not budget.expired():
                ties.advance(pool)


def bound_root(cache: Cache, budget: Budget, record: Record) -> None:
    """The bound before any branching: a few dozen passes over the cache, whatever the time limit."""
    root, idle = _Search(cache, budget, record, Settings()), Executor()
    root.advance(idle, work=1)
    while root.tree.is_at_root() and not budget.interrupt.is_set():
        root.advance(idle, work=1)


class _Search:
    """One tree, kept in step with the record."""

    def __init__(
        self, cache: Cache, budget: Budget, record: Record, settings: Settings, *, break_ties: bool = False
    ) -> None:
        if record.best is None:
            record.offer(np.arange(cache.size))
        assert record.best is not None
        self._cache, self._budget, self._record = cache, budget, record
        self._kind = LIMITED_SUM if break_ties else LARGEST if cache.worst_case else SUM
        table = Rows(cache.row_start, cache.row_path, cache.row_exposure, np.exp(-cache.row_exposure))
        limit = record.tie_limit if break_ties else 0.0
        goal = Goal(self._kind, cache.size, table, cache.weight, cache.floor, cache.peak, limit)
        x = np.zeros(cache.candidates)
        x[record.best] = 1
        root = pack_root(x, root_memory(goal, cache.exposure(record.best)))
        self.tree = Tree(goal, root, settings.memory * 1e6, budget.threads)

    def advance(self, pool: Executor, work: int | None = None) -> None:
        record, gap = self._record, self._budget.gap
        assert record.best is not None
        incumbent = float(record.value if self._kind == LARGEST else record.avoidable)
        cutoff = incumbent * (1 - _TOLERANCE[self._kind])
        if gap > OPTIMAL_GAP and work is None:
            cutoff = max(0.0, min(cutoff, incumbent - 0.999 * record.value * gap / (1 + gap)))
        usual = min(max(self.tree.work // (16 * self._budget.threads), _SHORTEST_ROUND), _LONGEST_ROUND)
        found = self.tree.advance(Orders(record.best, incumbent, cutoff, work or usual), pool)
        if found is not None:
            record.offer(found)
        if self._kind != LIMITED_SUM:
            record.raise_bound(self.tree.lower_bound() + (self._cache.constant if self._kind == SUM else 0.0))
        record.report()
