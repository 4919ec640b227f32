"""The paper's dominance pruning (its section 3.1), on compressed rows."""

import numpy as np

from opsbd._core.arrays import Flags, Floats, Indices, Ints
from opsbd._core.jit import kernel


@kernel(inline=True)
def covers(row_start: Ints, row_path: Indices, row_value: Floats, upper: int, lower: int) -> bool:
    """Whether row ``upper`` is at least row ``lower`` on every path."""
    other, end = row_start[upper], row_start[upper + 1]
    for entry in range(row_start[lower], row_start[lower + 1]):
        while other < end and row_path[other] < row_path[entry]:
            other += 1
        if other == end or row_path[other] != row_path[entry] or row_value[other] < row_value[entry]:
            return False
    return True


def undominated(row_start: Ints, row_path: Indices, row_value: Floats, paths: int, count: int) -> Flags:
    """True at each row, none of them empty, that has fewer than ``count`` dominators.

    Among equal rows the earlier dominates. A dropped row has ``count`` dominators that are kept, so it is
    enough to compare each row, largest first, with the kept rows on its least crowded path.
    """
    rows = len(row_start) - 1
    kept = np.zeros(rows, dtype=np.bool_)
    if rows == 0:
        return kept
    order = np.argsort(-np.add.reduceat(row_value, row_start[:-1]), kind="stable")
    column_start = np.concatenate(([0], np.cumsum(np.bincount(row_path, minlength=paths))))
    column_end = column_start[:-1].copy()
    column_row = np.empty(len(row_path), dtype=np.int32)
    signature = np.zeros(rows, dtype=np.int64)
    # Short chunks, because compiled code does not see Ctrl-C.
    for chunk in np.array_split(order, 1 + len(row_path) // 200_000):
        _sift(
            row_start,
            row_path,
            row_value,
            count,
            chunk,
            column_start,
            column_end,
            column_row,
            signature,
            kept,
        )
    return kept


@kernel
def _sift(
    row_start: Ints,
    row_path: Indices,
    row_value: Floats,
    count: int,
    rows: Ints,
    column_start: Ints,
    column_end: Ints,
    column_row: Indices,
    signature: Ints,
    kept: Flags,
) -> None:
    """The columns list the kept rows of each path. A signature has a bit for each of a row's paths."""
    for row in rows:
        rarest, bits = row_path[row_start[row]], 0
        for entry in range(row_start[row], row_start[row + 1]):
            path = row_path[entry]
            bits |= 1 << (path % 61)
            if column_end[path] - column_start[path] < column_end[rarest] - column_start[rarest]:
                rarest = path
        dominators = 0
        for slot in range(column_start[rarest], column_end[rarest]):
            other = column_row[slot]
            if signature[other] & bits == bits and covers(row_start, row_path, row_value, other, row):
                dominators += 1
                if dominators >= count:
                    break
        if dominators < count:
            kept[row], signature[row] = True, bits
            for entry in range(row_start[row], row_start[row + 1]):
                column_row[column_end[row_path[entry]]] = row
                column_end[row_path[entry]] += 1


@kernel
def first_cover(row_start: Ints, row_path: Indices, row_value: Floats, wanted: Floats, taken: Flags) -> int:
    """The first row not taken that is at least ``wanted`` on every path, or -1."""
    needed = 0
    for value in wanted:
        needed += value > 0
    for row in range(len(taken)):
        met = 0
        for entry in range(row_start[row], row_start[row + 1]):
            met += 0 < wanted[row_path[entry]] <= row_value[entry]
        if met == needed and not taken[row]:
            return row
    return -1
