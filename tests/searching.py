"""Made-up caches for the heuristics' tests, with a dense evaluation that shares no code with them."""

import numpy as np

from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.record import Record
from opsbd._solving.methods import METHODS as REGISTERED
from opsbd._solving.methods import load
from opsbd.heuristics._run import run

METHODS = [name for name, method in REGISTERED.items() if not method.exact]


def random_cache(seed, *, candidates=30, paths=12, size=5, strength=1.0, exposure=None, worst_case=False):
    rng = np.random.default_rng(seed)
    if exposure is None:
        exposure = (
            strength * rng.uniform(0.1, 2, (candidates, paths)) * (rng.random((candidates, paths)) < 0.3)
        )
    at_risk = rng.uniform(20, 40, exposure.shape[1])
    return Cache(
        size=size,
        row_start=np.concatenate(([0], np.count_nonzero(exposure, axis=1).cumsum())),
        row_path=np.nonzero(exposure)[1].astype(np.int32),
        row_exposure=exposure[exposure > 0],
        position=np.stack(np.divmod(np.arange(len(exposure)), 6), axis=1),
        weight=0.6 * at_risk / len(at_risk),
        constant=0.4 * at_risk.mean(),
        worst_case=worst_case,
        floor=0.4 * at_risk,
        peak=0.6 * at_risk,
    )


def dense(cache):
    matrix = np.zeros((cache.candidates, cache.paths))
    matrix[np.repeat(np.arange(cache.candidates), np.diff(cache.row_start)), cache.row_path] = (
        cache.row_exposure
    )
    return matrix


def value(cache, chosen):
    """The worst case (0 under other threats) and the avoidable sum, to be compared in that order."""
    missed = np.exp(-dense(cache)[sorted(chosen)].sum(axis=0))
    worst = round((cache.floor + cache.peak * missed).max(), 9) if cache.worst_case else 0.0
    return worst, cache.weight @ missed


def search(method, cache, *, seed=0, start=None, iterations=None, budget=None, **settings):
    budget = budget or Budget(iterations=iterations)
    record, module = Record(cache, budget), load(method)
    if start is not None:
        record.offer(np.array(start))
    module.search(cache, budget, np.random.default_rng(seed), record, module.Settings(**settings))
    return record


def drive(kernel, cache, iterations, *arguments, start=None):
    """Run a method's kernel on arrays that the test can look into, and return its walker."""
    budget, walkers = Budget(iterations=iterations), []

    def call(table, walker):
        walkers.append(walker)
        kernel(table, walker, *arguments)

    record = Record(cache, budget)
    if start is not None:
        record.offer(np.array(start))
    run(call, cache, budget, np.random.default_rng(0), record)
    return walkers[0]
