"""Raise the bound by Newton steps on the cuts and the fractional placement together."""

import math

import numpy as np

from opsbd._core.arrays import Flags, Floats, Ints
from opsbd._core.jit import kernel
from opsbd.models._bound_lanes import greater, lesser
from opsbd.models._bnb_node import Node, Table, quota
from opsbd.models._bound_cuts import CUT, Cuts, secant_gain, set_height, set_secant, set_share, tangent_gain
from opsbd.models._bound_pricing import largest
from opsbd.models._bound_quadratic import Model, balance

_MOST_HOLDERS = 320

PULL = np.dtype(
    [
        ("cover", "f8"),  # sum of x * min(exposure / level, 1): the level is right where this is 1
        ("curved", "f8"),  # the part of that from exposures below the level
        ("tangent", "f8"),  # each cut's value at x
        ("secant", "f8"),
        ("reach", "f8"),  # 1 / level
        ("height_give", "f8"),  # how far each multiplier moves for a unit of pull
        ("share_give", "f8"),
        ("height_row", "i8"),
        ("share_row", "i8"),
        ("height_scale", "f8"),
        ("share_scale", "f8"),
        ("height_step", "f8"),
        ("share_step", "f8"),
    ],
    align=True,
)


@kernel
def price(rows: Table, cuts: Cuts, alive: Flags, score: Floats) -> float:
    """Score each living item under the cuts, and return their weighted height."""
    start, path, exposure, miss = rows
    for item in range(len(alive)):
        total = 0.0 if alive[item] else -np.inf
        if alive[item]:
            for entry in range(np.uint64(start[item]), np.uint64(start[item + 1])):
                cut = cuts[np.uint32(path[entry])]
                total += cut.tangent_weight * tangent_gain(
                    cut, exposure[entry], miss[entry]
                ) + cut.secant_weight * secant_gain(cut, exposure[entry], miss[entry])
        score[item] = total
    height = 0.0
    for cut in cuts:
        height += cut.tangent_weight * cut.height + cut.secant_weight * cut.secant_height
    return height


@kernel
def refill(node: Node, first: Ints, size: int, alive: Flags, score: Floats) -> None:
    """Make x sum to each group's quota over its living items."""
    x = node.x
    for group in range(node.groups):
        wanted, held = quota(node.groups, size, group), 0.0
        for item in range(first[group], first[group + 1]):
            x[item] = min(x[item], 1.0) if alive[item] and x[item] > 1e-6 else 0.0
            held += x[item]
        if held > wanted + 1e-5:
            for item in range(first[group], first[group + 1]):
                x[item] *= wanted / held
        while held < wanted - 1e-5:
            best = -1
            for item in range(first[group], first[group + 1]):
                if alive[item] and x[item] < 1 and (best < 0 or score[item] > score[best]):
                    best = item
            if best < 0:
                break
            added = min(1 - x[best], wanted - held)
            x[best], held = (1.0 if added == 1 - x[best] else x[best] + added), held + added


@kernel
def _measure(rows: Table, cuts: Cuts, x: Floats, pulls: Cuts) -> None:
    start, path, exposure, miss = rows
    for p in range(len(cuts)):
        pull, cut = pulls[p], cuts[p]
        pull.cover, pull.curved, pull.tangent, pull.secant = 0.0, 0.0, cut.height, cut.secant_height
        pull.reach = 1 / max(cut.level, 1e-30)
    for item in range(len(x)):
        if x[item] > 0:
            for entry in range(np.uint64(start[item]), np.uint64(start[item + 1])):
                pull, cut = pulls[np.uint32(path[entry])], cuts[np.uint32(path[entry])]
                part = exposure[entry] * pull.reach
                pull.cover += x[item] * lesser(part, 1.0)
                pull.curved += x[item] * part * (part < 1)
                pull.tangent -= x[item] * tangent_gain(cut, exposure[entry], miss[entry])
                pull.secant -= x[item] * secant_gain(cut, exposure[entry], miss[entry])


@kernel
def choose_secants(rows: Table, cuts: Cuts, x: Floats, T: Floats) -> None:
    """Give each path the secant that is highest at x, trying each held exposure as the pivot."""
    start, path, exposure, miss = rows
    paths = len(cuts)
    column = np.zeros(paths + 2, np.int64)
    for item in range(len(x)):
        if x[item] > 0:
            for entry in range(start[item], start[item + 1]):
                column[path[entry] + 2] += 1
    for p in range(paths):
        column[p + 2] += column[p + 1]
    held = np.empty((column[paths + 1], 3))
    for item in range(len(x)):
        if x[item] > 0:
            for entry in range(start[item], start[item + 1]):
                at = column[path[entry] + 1]
                held[at, 0], held[at, 1], held[at, 2] = exposure[entry], miss[entry], x[item]
                column[path[entry] + 1] += 1
    trial = np.zeros(1, CUT)[0]
    for p in range(paths):
        cut = cuts[p]
        begin, end = np.uint64(column[p]), np.uint64(column[p + 1])
        best, caught, mass, total = cut.secant_height, 0.0, 0.0, 0.0
        for at in range(begin, end):
            best -= held[at, 2] * secant_gain(cut, held[at, 0], held[at, 1])
            caught += held[at, 2] * (1 - held[at, 1])
            total += held[at, 2] * held[at, 0]
            mass += held[at, 2]
        if mass < T[10]:
            continue
        best = -np.inf if cut.steps == 0 else best + T[4] * cut.share * cut.secant_height
        for candidate in range(begin, end):
            pivot, pivot_miss = held[candidate, 0], held[candidate, 1]
            if pivot * mass >= total * T[11] and pivot_miss < 0.8:
                set_secant(trial, max(1.0, math.floor(caught / (1 - pivot_miss))), pivot, pivot_miss)
                value = trial.secant_height
                for at in range(begin, end):
                    value -= held[at, 2] * secant_gain(trial, held[at, 0], held[at, 1])
                if value > best:
                    best = value
                    set_secant(cut, trial.steps, pivot, pivot_miss)


@kernel
def _working_set(node: Node, first: Ints, score: Floats, bar: Floats, T: Floats) -> tuple[Ints, Ints]:
    """The items that hold mass and those most eager for it, with where each group starts among them."""
    x, items = node.x, len(node.x)
    to_lose, to_gain, holders = np.full(items, -np.inf), np.full(items, -np.inf), 0
    for item in range(items):
        group = node.group[item]
        if x[item] == 0:
            to_gain[item] = score[item] - bar[group]
        elif first[group + 1] - first[group] > 1:
            to_lose[item] = bar[group] - score[item] if x[item] >= 1 and group == 0 else 1e300
            holders += 1
    holders = min(holders, _MOST_HOLDERS)
    width = (holders + int(T[2] + T[32] * holders)) // 16 * 16  # whole vectors
    heap, picked = np.empty(width + 2), np.zeros(items, np.bool_)
    _pick(to_lose, max(holders, 1), heap, picked)
    _pick(to_gain, width - max(holders, 1), heap, picked)
    members, starts, at = np.empty(width + 1, np.int64), np.zeros(node.groups + 1, np.int64), 0
    for group in range(node.groups):
        for item in range(first[group], first[group + 1]):
            members[at] = item
            at += picked[item]
        starts[group + 1] = at
    return members[: min(width, (at + 15) // 16 * 16)], starts


@kernel
def _pick(urge: Floats, count: int, heap: Floats, picked: Flags) -> None:
    """Mark the ``count`` items of highest urge."""
    _, least, _ = largest(urge, np.int64(0), len(urge), count, heap)
    for item in range(len(urge)):
        picked[item] |= urge[item] > least
        count -= urge[item] > least
    for item in range(len(urge)):
        if urge[item] == least > -np.inf and count > 0:
            picked[item], count = True, count - 1


@kernel
def newton_step(
    node: Node,
    first: Ints,
    rows: Table,
    cuts: Cuts,
    score: Floats,
    bar: Floats,
    unit: float,
    slack: float,
    relaxed: Floats,
    T: Floats,
    S: Floats,
) -> float:
    """Move x and the cuts, and return an estimate of the best bound that they can reach."""
    start, path, exposure, miss = rows
    paths, x = len(cuts), node.x
    pulls = np.empty(paths, PULL)
    _measure(rows, cuts, x, pulls)
    scaled, least, most = (
        np.zeros(2 * paths, np.float32),
        np.zeros(2 * paths, np.float32),
        np.zeros(2 * paths, np.float32),
    )
    used = 0
    for p in range(paths):
        pull, cut = pulls[p], cuts[p]
        pull.height_give = 1 / (pull.curved * pull.reach**2 / cut.slope + T[0] / cut.height)
        pull.share_give = T[1] / cut.height
        wish, low, high = (
            pull.height_give * (1 - pull.cover),
            (T[8] - 1) * cut.height,
            min(1 - cut.height, T[33] * cut.height),
        )
        pull.height_step, pull.share_step = min(max(wish, low), high), 0.0
        pull.height_row, pull.share_row = -1, -1
        if cut.tangent_weight > 0:
            pull.height_scale = math.sqrt(cut.tangent_weight * pull.height_give / unit)
            factor = pull.height_scale / pull.height_give
            scaled[used], least[used], most[used] = factor * wish, factor * low, factor * high
            pull.height_row, used = used, used + 1
        if cut.share > 0 or (cut.steps > 0 and pull.secant - pull.tangent > -T[6] * cut.height):
            wish, low, high = (
                pull.share_give * (pull.secant - pull.tangent),
                max(-cut.share, -T[5]),
                min(1 - cut.share, T[5]),
            )
            pull.share_step = min(max(wish, low), high)
            pull.share_scale = math.sqrt(cut.weight * pull.share_give / unit)
            factor = pull.share_scale / pull.share_give
            scaled[used], least[used], most[used] = factor * wish, factor * low, factor * high
            pull.share_row, used = used, used + 1

    members, starts = _working_set(node, first, score, bar, T)
    direction = np.zeros((used, len(members)), np.float32)
    local_score, local_x = np.zeros(len(members), np.float32), np.zeros(len(members), np.float32)
    local_start, entries = np.zeros(len(members) + 1, np.int64), 0
    for slot in range(starts[-1]):
        entries += start[members[slot] + 1] - start[members[slot]]
    moved, at = np.empty(2 * entries, np.int32), 0
    for slot in range(starts[-1]):
        item = members[slot]
        total = score[item]
        for entry in range(np.uint64(start[item]), np.uint64(start[item + 1])):
            pull, cut = pulls[np.uint32(path[entry])], cuts[np.uint32(path[entry])]
            if pull.height_row >= 0:
                by_height = lesser(exposure[entry] * pull.reach, 1.0)
                total += cut.tangent_weight * pull.height_step * by_height
                direction[np.uint64(pull.height_row), slot] = pull.height_scale * by_height
                moved[at], at = pull.height_row, at + 1
            if pull.share_row >= 0:
                by_share = secant_gain(cut, exposure[entry], miss[entry]) - tangent_gain(
                    cut, exposure[entry], miss[entry]
                )
                total += cut.weight * pull.share_step * by_share
                direction[np.uint64(pull.share_row), slot] = pull.share_scale * by_share
                moved[at], at = pull.share_row, at + 1
        local_score[slot], local_x[slot], local_start[slot + 1] = total / unit, x[item], at
    model = Model(direction, local_start, moved, scaled, least, most, local_score, local_x, starts)
    S[2] += balance(model, T[3] * slack / unit, int(T[7] * starts[-1]))
    S[3] += starts[-1]
    S[4] += used
    for slot in range(starts[-1]):
        x[members[slot]] = local_x[slot]

    _measure(rows, cuts, x, pulls)
    estimate = 0.0
    for p in range(paths):
        pull, cut = pulls[p], cuts[p]
        height = min(
            max(cut.height + pull.height_give * (1 - pull.cover), T[8] * cut.height),
            (1 + T[33]) * cut.height,
            1.0,
        )
        tangent = pull.tangent + T[9] * (height - cut.height) * (1 - pull.cover)
        if height != cut.height:
            set_height(cut, height)
        if pull.share_row >= 0:
            set_share(cut, cut.share + min(max(pull.share_give * (pull.secant - pull.tangent), -T[5]), T[5]))
        estimate += cut.tangent_weight * tangent + cut.secant_weight * pull.secant
        relaxed[p] = (1 - cut.share) * tangent + cut.share * pull.secant
    return estimate
