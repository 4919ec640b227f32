"""The worst-case threat: search on W, asking HiGHS whether any placement covers every path's need."""

import math

import numpy as np
import pyomo.environ as pyo

from opsbd._core.arrays import Floats, Ints
from opsbd._core.budget import OPTIMAL_GAP, Budget
from opsbd._core.cache import WORST_CASE_TIE
from opsbd._core.dominance import undominated
from opsbd.models._mip_clusters import add_clusters
from opsbd.models._mip_cover import add_covers, exclusion, needs, short_paths
from opsbd.models._mip_highs import OutOfTimeError, check_time
from opsbd.models._mip_sum import Refinement
from opsbd.models._mip_task import NO_HEURISTICS, Task, dot, total

_ROUNDING = 1e-12
_SMALLEST = 1e-280
_PATHS_AT_ONCE = 150
_OPTIONS = {
    "mip_max_improving_sols": 1,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}
CLUSTER = False
OBJ = 0


class Bisection:
    """The least W lies between ``lower``, which is proven, and ``upper``, the W of ``best``."""

    def __init__(self, task: Task, start: Ints) -> None:
        self._task, self._cache = task, task.cache
        self._best, self._upper = start, task.cache.values(start)[0]
        self._lower = 0.0
        self._watched = np.zeros(task.cache.paths, dtype=np.bool_)

    def run(self) -> None:
        budget = self._task.budget
        self._prove(self._path_bound())
        self._close(max(budget.gap, 1e-9))
        if budget.gap <= OPTIMAL_GAP:
            self._break_ties()

    def _close(self, gap: float) -> None:
        """Easy targets first, so that the bound rises early. One that takes too long gives way to a lower."""
        budget, hard, seconds = self._task.budget, math.inf, 2.0
        while self._upper - self._lower > gap * self._lower and self._upper > _SMALLEST:
            check_time(budget)
            last = (
                self._upper / (1 + min(gap, OPTIMAL_GAP) / 10)
                if gap <= OPTIMAL_GAP
                else self._upper / (1 + 0.99 * gap)
            )
            ceiling = min(hard, self._upper)
            target = (
                last
                if hard >= last and self._upper < 1.002 * self._lower
                else min(last, self._between(ceiling))
            )
            t = budget.elapsed()
            verdict = self._decide(target, budget.part(max(seconds, min(budget.remaining(), 60) / 4)))
            if DEBUG:
                print(
                    f"   {100 * (target / self._upper - 1):.3f} {verdict} {budget.elapsed() - t:.1f} gap {100 * (self._upper / max(self._lower, 1e-300) - 1):.3f}"
                )
            if verdict is None:
                return
            if not verdict:
                hard = target
            if hard - self._lower < 0.2 * (self._upper - self._lower):
                hard, seconds = math.inf, 2 * max(seconds, min(budget.remaining(), 60) / 4)

    def _between(self, ceiling: float) -> float:
        """Halfway, on a log scale where the two are far apart."""
        return math.sqrt(max(self._lower, _SMALLEST / 2)) * math.sqrt(ceiling)

    def _path_bound(self) -> float:
        """No path gets more than its best cells would give it."""
        cache, by_path = self._cache, self._task.exposure.tocsc()
        columns = np.split(by_path.data, by_path.indptr[1:-1])
        most = np.array([np.sort(column)[-cache.size :].sum() for column in columns])
        bound = float(np.max(cache.floor + cache.peak * np.exp(-most * (1 + _ROUNDING))))
        return bound * (1 - _ROUNDING) if bound > _SMALLEST else 0.0

    def _prove(self, bound: float) -> None:
        self._lower = max(self._lower, bound)
        self._task.record.raise_bound(self._lower)
        self._task.record.report()

    def _decide(self, target: float, budget: Budget) -> bool | None:
        """Prove the target out of reach, or reach it. False where time ran out, and None where HiGHS failed."""
        need = needs(self._cache, target)
        exclusions: list[tuple[int, Ints]] = []
        chosen: Ints | None = self._best
        while chosen is not None:
            exposure = self._cache.exposure(chosen)
            short = short_paths(exposure, need)
            if not len(short):
                return True if self._upper <= target * (1 + 1e-10) else None
            if self._watched[short].all() and chosen is not self._best:
                exclusions.append((int(short[0]), chosen))
            # On a site with many paths, most are met by whatever meets the neediest.
            unwatched = np.flatnonzero(~self._watched)
            self._watched[unwatched[np.argsort((exposure - need)[unwatched])[:_PATHS_AT_ONCE]]] = True
            try:
                chosen, bound = self._cover(np.where(self._watched, need, 0), exclusions, budget)
            except OutOfTimeError:
                return False
        if bound == math.inf:
            self._prove(target * (1 - _ROUNDING))
            return True
        return False if budget.remaining() < 0.01 else None

    def _cover(
        self, need: Floats, exclusions: list[tuple[int, Ints]], budget: Budget
    ) -> tuple[Ints | None, float]:
        """A placement that meets the needs within HiGHS's tolerances, if one is found, and HiGHS's bound."""
        task, size = self._task, self._cache.size
        clipped = task.exposure.copy()
        clipped.data = np.minimum(clipped.data, need[clipped.indices])
        clipped.eliminate_zeros()
        cells = np.arange(self._cache.candidates)
        if not task.rules:
            useful = np.flatnonzero(np.diff(clipped.indptr))
            rows = clipped[useful]
            kept = undominated(
                rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data, len(need), size
            )
            cells = np.union1d(useful[kept], self._best)
        rows = clipped[cells]
        by_path = rows.tocsc()
        model, x = task.new_model(cells)
        model.count = pyo.Constraint(expr=total(x) == size)
        add_covers(model, x, by_path, need, size, budget)
        for path, excluded in exclusions:
            model.covers.add(exclusion(x, by_path, path, np.isin(cells, excluded)))
        if CLUSTER:
            add_clusters(model, x, rows, 1 / np.maximum(need, 1e-3) ** 2, size)
        model.objective = pyo.Objective(
            expr=0 if OBJ == 0 else dot(-(rows @ (1 / np.maximum(need, 1e-3))), x, np.arange(len(x)))
        )
        program, found = task.program(model, x, cells, budget), []

        def note(chosen: Ints) -> None:
            found.append(chosen)
            if (value := self._cache.values(chosen)[0]) < self._upper:
                self._best, self._upper = chosen, value

        def wait(_: float) -> bool:
            task.record.report()
            return False

        outcome = program.solve(budget, _OPTIONS, task.reader(program, cells, note), wait)
        return found[-1] if found else None, outcome.bound

    def _break_ties(self) -> None:
        """Among placements with this W, find the least weighted sum. The bound is left alone."""
        record, cache = self._task.record, self._cache
        tied = math.inf
        while record.value < tied - WORST_CASE_TIE and record.best is not None:
            tied = record.value
            Refinement(self._task, record.best, needs(cache, tied + WORST_CASE_TIE * min(1.0, tied))).run()


DEBUG = False
