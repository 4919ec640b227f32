"""The sparse cache of exposures: all that a method knows of a site."""

from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Floats, Indices, Ints
from opsbd._core.jit import kernel

# Worst-case values this close (as a share, below 1) are equal, and the weighted sum decides between them.
WORST_CASE_TIE = 1e-9


class Cache(NamedTuple):
    """Exposure (rate times covered length) by candidate and path, in compressed rows.

    A method chooses ``size`` distinct candidates. With ``y`` their summed exposure on each path,

        W = constant + sum(weight * exp(-y)), or under the worst-case threat
        W = max(floor + peak * exp(-y)), with that sum as the tie-break.

    Fixed detectors are folded into ``weight`` and ``peak``, and paths that cannot matter are left out.
    Candidates are in reading order, and each row's paths ascend. Methods may assume
    ``1 <= size < candidates``: the other cases have one placement and never reach them.
    """

    size: int
    row_start: Ints
    row_path: Indices
    row_exposure: Floats
    position: Ints  # each candidate's (row, col)
    weight: Floats
    constant: float
    worst_case: bool
    floor: Floats
    peak: Floats

    @property
    def candidates(self) -> int:
        return len(self.row_start) - 1

    @property
    def paths(self) -> int:
        return len(self.weight)

    def exposure(self, chosen: Ints) -> Floats:
        return sum_rows(self.row_start, self.row_path, self.row_exposure, chosen, self.paths)

    def values(self, chosen: Ints) -> tuple[float, float]:
        """W, and the part of the weighted sum that detectors can change."""
        missed = np.exp(-self.exposure(chosen))
        avoidable = float((self.weight * missed).sum())
        if self.worst_case:
            return float(np.max(self.floor + self.peak * missed, initial=0.0)), avoidable
        return self.constant + avoidable, avoidable


@kernel
def sum_rows(row_start: Ints, row_path: Indices, row_value: Floats, rows: Ints, paths: int) -> Floats:
    total = np.zeros(paths)
    for row in rows:
        for entry in range(row_start[row], row_start[row + 1]):
            total[row_path[entry]] += row_value[entry]
    return total
