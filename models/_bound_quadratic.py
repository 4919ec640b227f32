"""A small model of the bound, solved by moving mass between pairs of items.

Each multiplier, in scaled units, steps by its pull clipped to a range, and mass on an item lowers the pulls
along that item's direction. The answer only steers the multipliers, so single precision and an early stop
are safe.
"""

from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Indices, Ints, Singles
from opsbd._core.jit import kernel
from opsbd.models._bound_lanes import LANES, add_lanes, greater, lesser

_FLAT = np.float32(1e-7)  # stands in for no curvature


class Model(NamedTuple):
    direction: Singles  # by multiplier and item
    start: Ints  # with ``moved``, the multipliers that each item moves
    moved: Indices
    pull: Singles
    least: Singles
    most: Singles
    score: Singles
    x: Singles
    first: Ints  # where each group starts


@kernel
def balance(model: Model, tolerance: float, most_moves: int) -> int:
    """Shift mass to better scores within each group, until none leads by ``tolerance``. Return the moves."""
    direction, start, moved, pull, least, most, score, x, first = model
    width = len(x)
    overlap, known = np.empty((width, width), np.float32), np.zeros(width, np.bool_)
    own = np.zeros(width, np.float32)
    for slot in range(first[-1]):
        for entry in range(np.uint64(start[slot]), np.uint64(start[slot + 1])):
            row = np.uint32(moved[entry])
            own[slot] += (
                direction[row, slot]
                * direction[row, slot]
                * np.float32((least[row] < pull[row]) & (pull[row] < most[row]))
            )
    stiff = np.empty(len(pull), np.bool_)
    for p in range(len(pull)):
        stiff[p] = least[p] < pull[p] < most[p]
    touched, change = np.empty(2 * len(pull) + 1, np.uint32), np.empty(2 * len(pull) + 1, np.float32)
    moves = 0
    while moves < most_moves:
        before = moves
        for group in range(len(first) - 1):
            begin, end = np.uint64(first[group]), np.uint64(first[group + 1])
            for _ in range(1 + int(end - begin) // 8):
                up, top, bottom = begin, np.float32(-np.inf), np.float32(np.inf)
                for slot in range(begin, end):
                    value = score[slot] if x[slot] < 1 else np.float32(-np.inf)
                    bottom = lesser(bottom, score[slot] if x[slot] > 0 else np.float32(np.inf))
                    if value > top:
                        up, top = slot, value
                if not top - bottom > tolerance:
                    break
                if not known[up]:
                    known[up] = True
                    for other in range(width):
                        overlap[up, other] = 0
                    for entry in range(np.uint64(start[up]), np.uint64(start[up + np.uint64(1)])):
                        row = np.uint32(moved[entry])
                        if stiff[row]:
                            factor = direction[row, up]
                            for other in range(0, width, LANES):
                                add_lanes(
                                    overlap,
                                    np.int64(up) * width + other,
                                    direction,
                                    np.int64(row) * width + other,
                                    factor,
                                )
                down, best = up, np.float32(0)
                for slot in range(begin, end):
                    lead = top - score[slot]
                    curve = abs(own[up] + own[slot] - np.float32(2) * overlap[up, slot]) + _FLAT
                    step = lesser(greater(lead, np.float32(0)) / curve, x[slot])
                    gain = step * (lead - np.float32(0.5) * step * curve)
                    if gain > best:
                        down, best = slot, gain
                if down == up:
                    break

                count = np.uint64(0)
                for entry in range(np.uint64(start[up]), np.uint64(start[up + np.uint64(1)])):
                    row = np.uint32(moved[entry])
                    touched[count], change[count] = row, direction[row, up] - direction[row, down]
                    count += np.uint64(change[count] != 0)
                for entry in range(np.uint64(start[down]), np.uint64(start[down + np.uint64(1)])):
                    row = np.uint32(moved[entry])
                    touched[count], change[count] = row, -direction[row, down]
                    count += np.uint64(direction[row, up] == 0)

                lead, room = top - score[down], np.float32(1) - x[up]
                step, low, high = np.float32(0), np.float32(0), lesser(x[down], room)
                for attempt in range(6):
                    left, curve = lead, _FLAT
                    for at in range(count):
                        row = touched[at]
                        after = pull[row] - step * change[at]
                        clipped = lesser(greater(after, least[row]), most[row])
                        left += change[at] * (clipped - lesser(greater(pull[row], least[row]), most[row]))
                        curve += change[at] * change[at] * np.float32(clipped == after)
                    if abs(left) < np.float32(0.1) * lead or (left > 0 and step == high):
                        break
                    if left > 0:
                        low = step
                    else:
                        high = step
                    step += left / curve
                    if attempt == 0:
                        step = lesser(step, high)
                    elif not low < step < high:
                        step = np.float32(0.5) * (low + high)
                x[up] = np.float32(1) if step == room else x[up] + step
                x[down] -= step
                for at in range(count):
                    row = touched[at]
                    was = lesser(greater(pull[row], least[row]), most[row])
                    pull[row] -= step * change[at]
                    factor = lesser(greater(pull[row], least[row]), most[row]) - was
                    if factor != 0:
                        for other in range(0, width, LANES):
                            add_lanes(score, other, direction, np.int64(row) * width + other, factor)
                moves += 1
        if moves == before:
            break
    return moves
