"""Covering rows: for a given worst-case W, each path needs a known exposure."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from opsbd._core.arrays import Flags, Floats, Ints
from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd.models._mip_cuts import without_tiny
from opsbd.models._mip_highs import check_time
from opsbd.models._mip_task import dot

# A row asks for this much, as HiGHS's tolerances are absolute.
_FULL = 100.0
# It is eased by this share, so that a placement which just meets the need is well inside the tolerances.
_EASED = 1e-8


def needs(cache: Cache, target: float) -> Floats:
    """The exposure, never overstated, that keeps each path's casualties at or below the target."""
    room = np.maximum(target * (1 + 1e-15) - cache.floor, 1e-300)
    with np.errstate(divide="ignore"):
        need: Floats = np.maximum(0, np.log(cache.peak) - np.log(room) - 1e-12)
    return need


def short_paths(exposure: Floats, need: Floats) -> Ints:
    return np.flatnonzero(exposure < need)


def add_covers(model: Any, x: list[Any], by_path: Any, need: Floats, size: int, budget: Budget) -> None:
    """A row for each path in need. No cell counts for more than the need, which tightens the LP."""
    model.covers = pyo.ConstraintList()
    for path in np.flatnonzero(need):
        check_time(budget)
        entries = slice(by_path.indptr[path], by_path.indptr[path + 1])
        shares = _FULL * np.minimum(by_path.data[entries], need[path]) / need[path]
        indices, shares, lost = without_tiny(by_path.indices[entries], shares, size)
        model.covers.add(_at_least(_FULL * (1 - _EASED) - lost, shares, x, indices))


def exclusion(x: list[Any], by_path: Any, path: int, chosen: Flags) -> Any:
    """These cells left the path short, if only within the tolerances: it needs a cell beyond them."""
    covering = by_path.indices[by_path.indptr[path] : by_path.indptr[path + 1]]
    others = covering[~chosen[covering]]
    return _at_least(1.0, np.ones(len(others)), x, others)


def _at_least(least: float, coefficients: Floats, x: list[Any], indices: Ints) -> Any:
    # Pyomo refuses a constraint with no variable.
    return (
        dot(coefficients, x, indices) if len(indices) else dot(np.zeros(1), x, np.zeros(1, np.int64))
    ) >= least
