"""The compiled node loop: one thread's share of one round of the search."""

import math

import numpy as np

from opsbd._core.arrays import Flags, Floats, Ints, Singles
from opsbd._core.jit import kernel
from opsbd.models._bnb_branch import branch
from opsbd.models._bnb_node import (
    CHILD_STEPS,
    Node,
    derive,
    group_starts,
    pack,
    packed_size,
    quota,
    settle,
    unpack,
)
from opsbd.models._bound import LARGEST, SUM, Goal, bound_node


@kernel
def _round(node: Node, first: Ints, size: int, taken: Flags, chosen: Ints) -> bool:
    """Choose the heaviest distinct cells of each group, last group first, and say whether that worked."""
    count = 0
    for group in range(node.groups - 1, -1, -1):
        for _ in range(quota(node.groups, size, group)):
            best = -1
            for item in range(first[group], first[group + 1]):
                if not taken[node.cell[item]] and (best < 0 or node.x[item] > node.x[best]):
                    best = item
            if best >= 0:
                chosen[count], taken[node.cell[best]] = node.cell[best], True
                count += 1
    for slot in range(count):
        taken[chosen[slot]] = False
    return count == size


@kernel
def _value(goal: Goal, chosen: Ints) -> float:
    table, exposure = goal.table, np.zeros(len(goal.weight))
    for cell in chosen:
        for entry in range(table.start[cell], table.start[cell + 1]):
            exposure[table.path[entry]] += table.exposure[entry]
    total, largest = 0.0, 0.0
    for p in range(len(exposure)):
        miss = math.exp(-exposure[p])
        total += goal.weight[p] * miss
        largest = max(largest, goal.floor[p] + goal.peak[p] * miss)
    if goal.kind == LARGEST:
        return largest
    return total if goal.kind == SUM or largest <= goal.limit else np.inf


@kernel
def explore(
    goal: Goal,
    arena: Singles,
    start: Ints,
    bounds: Floats,
    nodes: int,
    best: Ints,
    best_value: float,
    cutoff: float,
    most_work: int,
    depth_first: bool,
    T: Floats,
    S: Floats,
) -> tuple[int, float, float, int]:
    """Work on the nodes packed in the arena, and append their children, until work or room runs out.

    A finished node's bound becomes infinite. A better placement goes into ``best``, and lowers the cutoff in
    proportion. Returns the number of nodes in the arena, the best value, the cutoff and the work done.
    """
    paths, candidates = len(goal.weight), len(goal.table.start) - 1
    taken, load = np.zeros(candidates, np.bool_), np.zeros(candidates)
    chosen, work = np.empty(goal.size, np.int64), 0
    while work < most_work:
        current = -1
        for index in range(nodes):
            if bounds[index] < cutoff and (depth_first or current < 0 or bounds[index] <= bounds[current]):
                current = index
        if current < 0 or nodes + 2 > len(bounds):
            break
        if start[nodes] + 3 * (start[current + 1] - start[current]) > len(arena):
            break
        node, possible = settle(unpack(arena, start[current], paths), goal.size, taken)
        bound, bounds[current] = bounds[current], np.inf
        if not possible:
            continue
        S[0] += 1
        first = group_starts(node)
        bounded = bound_node(goal, node, first, bound, cutoff, T, S)
        work += bounded.work + 1000
        if bounded.bound >= cutoff:
            continue
        value = _value(goal, chosen) if _round(node, first, goal.size, taken, chosen) else np.inf
        if value < best_value:
            cutoff, best_value = cutoff * (value / best_value), value
            for slot in range(goal.size):
                best[slot] = chosen[slot]
        if first[1] == 0 and len(node.cell) == goal.size:
            continue  # one placement, which has just been evaluated
        if bounded.steps_left > 0:
            left = derive(node, bounded.alive, np.zeros(len(node.cell), np.bool_), np.bool_(False))
            right, both, steps = left, False, bounded.steps_left
        else:
            left, right, both = branch(node, first, bounded, load, T)
            steps = CHILD_STEPS
        for child in (right, left):
            if both:
                start[nodes + 1], bounds[nodes] = pack(child, steps, arena, start[nodes]), bounded.bound
                nodes += 1
            both = True
    return nodes, best_value, cutoff, work
