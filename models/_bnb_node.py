"""A node of the search: groups of cells, each with a number of detectors to hold.

Group 0, the free group, holds every detector that no other group does. Each other group holds one. Groups
may overlap. An item is one cell in one group, and items are stored group by group.
"""

import math
from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Flags, Floats, Indices, Ints, Singles
from opsbd._core.jit import kernel

# A packed node is its three counts, then these many numbers for each item and each path.
_HEADER, _PER_ITEM, PER_PATH = 3, 3, 6
ROOT_STEPS, CHILD_STEPS = 40, 7


class Node(NamedTuple):
    groups: int
    steps: int  # Newton steps that its bound may still take
    cell: Ints
    group: Ints
    x: Floats  # the fractional placement, a guide only
    memory: Singles  # where the bound's multipliers stood, a guide only


class Table(NamedTuple):
    """Compressed rows of exposures, with ``miss = exp(-exposure)``."""

    start: Ints
    path: Indices
    exposure: Floats
    miss: Floats


@kernel(inline=True)
def packed_size(items: int, paths: int) -> int:
    return _HEADER + _PER_ITEM * items + PER_PATH * paths


def pack_root(x: Floats, memory: Floats) -> Singles:
    """Cell numbers are below 2**24, so float32 holds them exactly."""
    items = np.stack([np.arange(len(x)), np.zeros(len(x)), x], axis=1)
    return np.concatenate([[len(x), 1, ROOT_STEPS], items.ravel(), memory.ravel()], dtype=np.float32)


def is_unfinished_root(packed: Singles) -> bool:
    return bool(packed[2] > CHILD_STEPS)


@kernel
def unpack(packed: Singles, at: int, paths: int) -> Node:
    items = int(packed[at])
    cell, group, x = np.empty(items, np.int64), np.empty(items, np.int64), np.empty(items)
    for item in range(items):
        here = at + _HEADER + _PER_ITEM * item
        cell[item], group[item], x[item] = int(packed[here]), int(packed[here + 1]), packed[here + 2]
    memory = np.empty(PER_PATH * paths, np.float32)
    for slot in range(len(memory)):
        memory[slot] = packed[at + _HEADER + _PER_ITEM * items + slot]
    return Node(int(packed[at + 1]), int(packed[at + 2]), cell, group, x, memory)


@kernel
def pack(node: Node, steps: int, packed: Singles, at: int) -> int:
    """Write the node at this offset, and return the offset after it."""
    packed[at], packed[at + 1], packed[at + 2] = len(node.cell), node.groups, steps
    at += _HEADER
    for item in range(len(node.cell)):
        packed[at], packed[at + 1], packed[at + 2] = node.cell[item], node.group[item], node.x[item]
        at += _PER_ITEM
    for slot in range(len(node.memory)):
        packed[at + slot] = node.memory[slot]
    return at + len(node.memory)


@kernel
def derive(node: Node, keep: Flags, drawn: Flags, apart: bool) -> Node:
    """The kept items, and the drawn ones copied to one new group, or to one each if ``apart``."""
    items = 0
    for item in range(len(keep)):
        items += int(keep[item]) + int(drawn[item])
    cell, group, x = np.empty(items, np.int64), np.empty(items, np.int64), np.empty(items)
    at, groups, mass = 0, node.groups, 0.0
    for item in range(len(keep)):
        mass += node.x[item] * drawn[item]
    moved = 1.0 if apart or mass <= 1 else 1 / mass
    for item in range(len(keep)):
        if keep[item]:
            cell[at], group[at] = node.cell[item], node.group[item]
            x[at] = node.x[item] * (1 - moved * drawn[item])
            at += 1
    for item in range(len(keep)):
        if drawn[item]:
            groups += apart or groups == node.groups
            cell[at], group[at], x[at] = node.cell[item], groups - 1, node.x[item] * moved
            at += 1
    return Node(groups, node.steps, cell, group, x, node.memory)


@kernel
def group_starts(node: Node) -> Ints:
    first = np.zeros(node.groups + 1, np.int64)
    for group in node.group:
        first[group + 1] += 1
    for group in range(node.groups):
        first[group + 1] += first[group]
    return first


@kernel(inline=True)
def quota(groups: int, size: int, group: int) -> int:
    """How many of the ``size`` detectors this group holds."""
    return size - groups + 1 if group == 0 else 1


@kernel
def settle(node: Node, size: int, taken: Flags) -> tuple[Node, bool]:
    """Take each certain cell out of the other groups, and say whether any placement is left.

    ``taken`` has a flag for each candidate, all false before and after.
    """
    while True:
        first, items = group_starts(node), len(node.cell)
        keep, drawn = np.ones(items, np.bool_), np.zeros(items, np.bool_)
        free = quota(node.groups, size, np.int64(0))
        possible, changed = first[1] >= free >= 0, False
        for group in range(1, node.groups):
            possible &= first[group + 1] > first[group]
            if first[group + 1] - first[group] == 1:
                possible &= not taken[node.cell[first[group]]]
                taken[node.cell[first[group]]] = True
        for item in range(items):
            group = node.group[item]
            if group == 0 and (free == 0 or first[1] == free):
                keep[item], drawn[item], changed = False, free > 0, True
            elif taken[node.cell[item]] and (group == 0 or first[group + 1] - first[group] > 1):
                keep[item], changed = False, True
        for group in range(1, node.groups):
            if first[group + 1] > first[group]:
                taken[node.cell[first[group]]] = False
        if not (possible and changed):
            return node, possible
        node = derive(node, keep, drawn, np.bool_(True))


@kernel
def shifted_rows(node: Node, first: Ints, size: int, table: Table, paths: int) -> tuple[Table, Floats]:
    """A row for each item, less its group's least exposure on each path, and the sum of what was taken off.

    Whichever cells are chosen, each path gets that sum, so it can go into the path's weight exactly.
    """
    entries = 0
    for cell in node.cell:
        entries += table.start[cell + 1] - table.start[cell]
    start, path = np.zeros(len(node.cell) + 1, np.int64), np.empty(entries, np.int32)
    exposure, miss = np.empty(entries), np.empty(entries)
    certain, least, holders = np.zeros(paths), np.zeros(paths), np.zeros(paths, np.int64)
    at = 0
    for group in range(node.groups):
        if first[group] == first[group + 1]:
            continue
        # Only the paths of the group's first cell can be common to all. holders counts while that lasts.
        leader, members = node.cell[first[group]], 0
        for item in range(first[group], first[group + 1]):
            common = False
            for entry in range(table.start[node.cell[item]], table.start[node.cell[item] + 1]):
                p = table.path[entry]
                if holders[p] == members:
                    least[p] = table.exposure[entry] if members == 0 else min(least[p], table.exposure[entry])
                    holders[p], common = members + 1, True
            members += 1
            if not common:
                break
        for entry in range(table.start[leader], table.start[leader + 1]):
            p = table.path[entry]
            least[p] = least[p] if holders[p] == members else 0.0
            certain[p] += quota(node.groups, size, group) * least[p]
        for item in range(first[group], first[group + 1]):
            for entry in range(table.start[node.cell[item]], table.start[node.cell[item] + 1]):
                p = table.path[entry]
                if table.exposure[entry] > least[p]:
                    path[at], exposure[at] = p, table.exposure[entry] - least[p]
                    miss[at] = table.miss[entry] if least[p] == 0 else math.exp(-exposure[at])
                    at += 1
            start[item + 1] = at
        for entry in range(table.start[leader], table.start[leader + 1]):
            least[table.path[entry]], holders[table.path[entry]] = 0.0, 0
    return Table(start, path, exposure, miss), certain
