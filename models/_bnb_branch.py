"""Split a node on a cluster of similar cells. Which cluster is a guess; any choice keeps the search exact."""

import math

import numpy as np

from opsbd._core.arrays import Flags, Floats, Ints
from opsbd._core.jit import kernel
from opsbd.models._bnb_node import Node, Table, derive
from opsbd.models._bound import Bounded
from opsbd.models._bound_cuts import secant_gain, tangent_gain


@kernel(reorder=True)
def _features(bounded: Bounded, T: Floats) -> tuple[Floats, Floats]:
    """What each entry earns, scaled so that squared distance is about the cost of a swap, and row norms."""
    rows, cuts = bounded.rows, bounded.cuts
    scale = np.empty(len(cuts))
    for p in range(len(cuts)):
        cut = cuts[p]
        scale[p] = math.sqrt(cut.tangent_weight * cut.slope + cut.secant_weight * cut.secant_start * T[28])
    feature, norm = np.empty(rows.start[-1]), np.zeros(len(bounded.alive))
    for item in range(len(norm)):
        if bounded.alive[item]:
            for entry in range(np.uint64(rows.start[item]), np.uint64(rows.start[item + 1])):
                p = np.uint32(rows.path[entry])
                feature[entry] = scale[p] * (
                    T[29] * rows.exposure[entry] + (1 - T[29]) * 2 * (1 - rows.miss[entry])
                )
                norm[item] += feature[entry] ** 2
    return feature, norm


@kernel(reorder=True)
def _distances(
    rows: Table, feature: Floats, norm: Floats, centre: int, among: Ints, spread: Floats
) -> Floats:
    """Squared distances from one item. ``spread`` has a zero for each path, before and after."""
    start, path = rows.start, rows.path
    for entry in range(start[centre], start[centre + 1]):
        spread[path[entry]] = feature[entry]
    distance = np.empty(len(among))
    for slot in range(len(among)):
        shared = 0.0
        for entry in range(np.uint64(start[among[slot]]), np.uint64(start[among[slot] + 1])):
            shared += spread[np.uint32(path[entry])] * feature[entry]
        distance[slot] = norm[centre] + norm[among[slot]] - 2 * shared
    for entry in range(start[centre], start[centre + 1]):
        spread[path[entry]] = 0.0
    return distance


@kernel
def _members(node: Node, first: Ints, group: int, alive: Flags, above: float) -> Ints:
    """A group's living items whose x is above a threshold."""
    members, count = np.empty(first[group + 1] - first[group], np.int64), 0
    for item in range(first[group], first[group + 1]):
        if alive[item] and node.x[item] > above:
            members[count] = item
            count += 1
    return members[:count]


@kernel
def branch(node: Node, first: Ints, bounded: Bounded, load: Floats, T: Floats) -> tuple[Node, Node, bool]:
    """Two children that between them hold all that is left of the node, or one if nothing needs splitting.

    ``load`` has a zero for each candidate, before and after.
    """
    rows, x, items = bounded.rows, node.x, len(node.x)
    alive, needed = bounded.alive, bounded.needed
    certain = False
    for item in range(first[1]):
        certain |= needed[item]
    if certain:
        for item in range(first[1]):
            alive[item] &= not needed[item]
        only = derive(node, alive, needed, np.bool_(True))
        return only, only, False

    feature, norm = _features(bounded, T)
    spread = np.zeros(len(bounded.cuts))
    merit, centre, rival = -1.0, -1, -1
    held = _members(node, first, np.int64(0), alive, np.float64(0.02))
    for item in held:
        if norm[item] * x[item] * T[30] <= merit:
            continue
        distance, mass = _distances(rows, feature, norm, item, held, spread), 0.0
        for slot in range(len(held)):
            mass += x[held[slot]] * (
                distance[slot] <= T[18] * norm[item] and (x[held[slot]] < T[34] or held[slot] == item)
            )
        whole = mass - math.floor(mass)
        value = (
            norm[item]
            * x[item] ** T[31]
            * (min(mass, 1) ** T[19] * (max(1 - mass, 0) + T[20]) + T[23] * (mass > 1) * whole * (1 - whole))
        )
        if x[item] >= T[34]:
            value = norm[item] * T[35]
        if value > merit:
            merit, centre = value, item
    for item in range(items):
        load[node.cell[item]] += x[item] * alive[item]
    for group in range(1, node.groups):
        if first[group + 1] - first[group] < 2:
            continue
        held = _members(node, first, group, alive, np.float64(0.0))
        for item in held:
            overuse = T[22] * min(load[node.cell[item]] - 1, x[item]) * norm[item]
            if overuse > max(merit, 0.0):
                merit, centre, rival = overuse, item, -1
        if len(held) > 1:
            spread_sum, best, one, two = 0.0, -1.0, -1, -1
            for item in held:
                distance = _distances(rows, feature, norm, item, held, spread)
                for slot in range(len(held)):
                    pair = x[item] * x[held[slot]] * distance[slot]
                    spread_sum += 0.5 * pair
                    pair = (x[item] * x[held[slot]]) ** T[24] * distance[slot]
                    if pair > best and held[slot] != item and x[item] >= x[held[slot]]:
                        best, one, two = pair, item, held[slot]
            if T[21] * spread_sum > merit and one >= 0:
                merit, centre, rival = T[21] * spread_sum, one, two
    for cell in node.cell:
        load[cell] = 0.0
    if centre < 0 or (
        node.group[centre] > 0
        and rival < 0
        and len(_members(node, first, node.group[centre], alive, np.float64(-1))) < 2
    ):
        centre, rival = -1, -1
        for item in range(items):
            if alive[item] and first[node.group[item] + 1] - first[node.group[item]] > 1:
                centre = item if centre < 0 or x[item] * norm[item] > x[centre] * norm[centre] else centre
    none = np.zeros(items, np.bool_)
    if centre < 0:
        only = derive(node, alive, none, np.bool_(False))
        return only, only, False

    group = node.group[centre]
    members = _members(node, first, group, alive, np.float64(-1))
    distance = _distances(rows, feature, norm, centre, members, spread)
    near, left, right = none.copy(), alive.copy(), alive.copy()
    other = _distances(rows, feature, norm, rival, members, spread) if rival >= 0 else distance
    for slot in range(len(members)):
        if rival >= 0:
            near[members[slot]] = distance[slot] <= other[slot] and members[slot] != rival
        elif group == 0:
            near[members[slot]] = (
                distance[slot] <= T[18 if x[centre] < T[34] else 36] * norm[centre]
                and x[members[slot]] < T[34]
            )
    near[centre] = True
    for item in members:
        right[item] = not near[item]
        left[item] = near[item] or group == 0
        load[node.cell[item]] = near[item]
    # A free detector in the near part could trade places with the group's, which the left child covers.
    for item in range(first[1]):
        right[item] &= load[node.cell[item]] == 0
    for item in members:
        load[node.cell[item]] = 0.0
    return (
        derive(node, left, near if group == 0 else none, np.bool_(False)),
        derive(node, right, none, np.bool_(False)),
        True,
    )
