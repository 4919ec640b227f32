"""Covering rows: for a given worst-case W, each path needs a known exposure."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from opsbd._core.arrays import Floats, Ints
from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd.models._mip_cuts import without_tiny
from opsbd.models._mip_highs import check_time
from opsbd.models._mip_task import dot

# A row asks for this much, whatever the need, as HiGHS's tolerances are absolute.
_FULL = 100.0
# It is eased by this share, so that a placement which just meets the need is well inside them.
_EASED = 1e-8


class Exclusion(NamedTuple):
    """These candidates leave the path short, perhaps only within the tolerances: it needs one more."""

    path: int
    chosen: Ints


def needs(cache: Cache, target: float) -> Floats:
    """The exposure, never overstated, that keeps each path's casualties at or below the target."""
    room = np.maximum(target * (1 + 1e-15) - cache.floor, 1e-300)
    with np.errstate(divide="ignore"):
        need: Floats = np.maximum(0, np.log(cache.peak) - np.log(room) - 1e-12)
    return need


def short_paths(exposure: Floats, need: Floats) -> Ints:
    return np.flatnonzero(exposure < need)


def add_covers(
    model: Any, x: list[Any], cells: Ints, by_path: Any, need: Floats, exclusions: list[Exclusion],
    size: int, budget: Budget,
) -> None:  # fmt: skip
    """A row for each path in need. No cell counts for more than the need, which tightens the LP."""
    model.covers = pyo.ConstraintList()
    for path in np.flatnonzero(need).tolist():
        check_time(budget)
        entries = slice(by_path.indptr[path], by_path.indptr[path + 1])
        shares = _FULL * np.minimum(by_path.data[entries], need[path]) / need[path]
        indices, shares, lost = without_tiny(by_path.indices[entries], shares, size)
        model.covers.add(dot(shares, x, indices) >= _FULL * (1 - _EASED) - lost)
    for path, chosen in exclusions:
        covering = by_path.indices[by_path.indptr[path] : by_path.indptr[path + 1]]
        others = covering[~np.isin(cells[covering], chosen)]
        model.covers.add(dot(np.ones(len(others)), x, others) >= 1)
