"""The bound of one node: price its items, drop the hopeless ones, take a Newton step, and repeat."""

import math
from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Flags, Floats, Ints
from opsbd._core.jit import kernel
from opsbd.models._bnb_node import CHILD_STEPS, PER_PATH, ROOT_STEPS, Node, Table, shifted_rows
from opsbd.models._bound_cuts import CUT, Cuts, set_level, set_secant, set_share
from opsbd.models._bound_newton import choose_secants, newton_step, price, refill
from opsbd.models._bound_pricing import MARGIN, bound_and_fix
from opsbd.models._bound_worst import clip_rows, hardest_path, reprice

# What a search minimises: the weighted sum, the largest path value, or the sum with every path under a limit.
SUM, LARGEST, LIMITED_SUM = 0, 1, 2
_EXPOSURE, _CERTAIN, _SHARE, _STEPS, _PIVOT, _PRICE = range(PER_PATH)
_LONGEST_VISIT = 5_000_000  # in work; a larger node goes back to the queue, so that the clock is seen


class Goal(NamedTuple):
    kind: int
    size: int
    table: Table
    weight: Floats
    floor: Floats
    peak: Floats
    limit: float


class Bounded(NamedTuple):
    """A node's bound, and what branching needs from the work on it."""

    bound: float
    steps_left: int  # above 0 when the work ran out first
    work: int
    alive: Flags
    needed: Flags
    score: Floats
    rows: Table
    cuts: Cuts


def root_memory(exposure: Floats, kind: int) -> Floats:
    """Tangents that are exact at a placement with this exposure, and equal prices."""
    memory = np.zeros((len(exposure), PER_PATH))
    memory[:, _EXPOSURE], memory[:, _PRICE] = np.minimum(exposure, 1e30), (kind == LARGEST) / len(exposure)
    return memory


@kernel
def _recall(node: Node, certain: Floats, cuts: Cuts, prices: Floats) -> None:
    """Restore the parent's cuts, allowing for the exposure that has become certain since."""
    for p in range(len(cuts)):
        cut, at = cuts[p], PER_PATH * p
        set_level(cut, node.memory[at + _EXPOSURE] - certain[p])
        steps, pivot = node.memory[at + _STEPS], np.float64(node.memory[at + _PIVOT])
        if steps > 0:
            left = steps - math.floor((certain[p] - node.memory[at + _CERTAIN]) / pivot + 0.5)
            if 1 <= left <= steps:
                set_secant(cut, left, pivot, math.exp(-pivot))
                cut.share = node.memory[at + _SHARE]
        prices[p] = node.memory[at + _PRICE]


@kernel
def _remember(node: Node, certain: Floats, cuts: Cuts, prices: Floats) -> None:
    for p in range(len(cuts)):
        cut, at = cuts[p], PER_PATH * p
        node.memory[at + _EXPOSURE], node.memory[at + _CERTAIN] = cut.level + certain[p], certain[p]
        node.memory[at + _SHARE], node.memory[at + _PIVOT] = cut.share, cut.pivot
        node.memory[at + _STEPS], node.memory[at + _PRICE] = (cut.steps if cut.share > 0 else 0), prices[p]


@kernel
def _weigh(goal: Goal, left: Floats, prices: Floats, cuts: Cuts) -> float:
    """Set each cut's weight, and return the part of the bound that no cell changes, rounded down."""
    offset, total = 0.0, 0.0
    for p in range(len(cuts)):
        total += prices[p]
    for p in range(len(cuts)):
        weight = 0.0 if goal.kind == LARGEST else goal.weight[p]
        if goal.kind != SUM:
            paid = prices[p] / total if goal.kind == LARGEST else prices[p]
            weight += paid * goal.peak[p]
            offset += paid * (goal.floor[p] - goal.limit - MARGIN * (goal.floor[p] + goal.limit))
        cuts[p].weight = weight * left[p]
        set_share(cuts[p], cuts[p].share)
    return offset


@kernel
def bound_node(
    goal: Goal, node: Node, first: Ints, bound: float, cutoff: float, T: Floats, S: Floats
) -> Bounded:
    """Raise ``bound`` towards ``cutoff``. The node's x and memory are left where the steps ended."""
    paths, items = len(goal.weight), len(node.cell)
    rows, certain = shifted_rows(node, first, goal.size, goal.table, paths)
    cuts, prices, left, peak = np.zeros(paths, CUT), np.empty(paths), np.empty(paths), np.empty(paths)
    alive, needed = np.ones(items, np.bool_), np.zeros(items, np.bool_)
    score, bar, miss = np.empty(items), np.zeros(node.groups), np.empty(paths)
    for p in range(paths):
        left[p] = math.exp(-certain[p])
        peak[p] = goal.peak[p] * left[p]
    _recall(node, certain, cuts, prices)
    if goal.kind != SUM:
        hardest = hardest_path(rows, first, goal.size, goal.floor, peak) * (1 - MARGIN)
        if goal.kind == LARGEST:
            bound = max(bound, hardest)
            clip_rows(rows, goal.floor, peak, bound)
        elif hardest > goal.limit:
            bound = np.inf

    offset = _weigh(goal, left, prices, cuts)
    steps_left, work, estimate, taken = node.steps, 0, np.inf, 0
    while bound < cutoff:
        height = price(rows, cuts, alive, score)
        reached = offset + bound_and_fix(height, score, first, goal.size, cutoff - offset, alive, needed, bar)
        bound = max(bound, reached)
        work += rows.start[-1] + 30 * paths + 2000
        S[1] += 1
        S[5] += rows.start[-1]
        # Branch once the bound is about as high as it will get, and that is short of the cutoff.
        if taken >= T[13] and abs(estimate - reached) < (T[14] if steps_left <= CHILD_STEPS else T[15]) * (
            cutoff - estimate
        ):
            steps_left = 0
        if bound >= cutoff or steps_left == 0 or (taken > 0 and work > _LONGEST_VISIT):
            break
        for item in range(items):
            score[item] = score[item] if alive[item] else -np.inf
        refill(node, first, goal.size, alive, score)
        if steps_left % 2 == 0 and steps_left < ROOT_STEPS:
            choose_secants(rows, cuts, node.x, T)
        unit = max(abs(cutoff - offset), 1e-300) if goal.kind == SUM else max(height, 1e-300)
        estimate = offset + newton_step(
            node, first, rows, cuts, score, bar, unit, min(cutoff - bound, 0.1 * unit) / goal.size, miss, T, S
        )
        if goal.kind != SUM:
            scale = 1 / paths if goal.kind == LARGEST else cutoff / goal.limit / paths
            reprice(prices, miss, goal.floor, peak, goal.limit, scale, T)
            offset, estimate = _weigh(goal, left, prices, cuts), np.inf
        steps_left, taken = steps_left - 1, taken + 1
    _remember(node, certain, cuts, prices)
    return Bounded(bound, steps_left, work, alive, needed, score, rows, cuts)
