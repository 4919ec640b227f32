"""Covered lengths."""

import math

import numpy as np

from opsbd._core.coverage import Coverage
from opsbd._core.jit import kernel


@kernel
def _hidden(blocked, r, c, r0, c0, dr, dc, lo, hi):
    spans = [(0.0, 0.0)][:0]
    ys, xs = (r, r0 + lo * dr, r0 + hi * dr), (c, c0 + lo * dc, c0 + hi * dc)
    ar, ac = r0 - r, c0 - c
    cross = ar * dc - ac * dr
    for y in range(
        int(min(ys[0] + 0.0, ys[1], ys[2]) + 0.49), int(max(ys[0] + 0.0, ys[1], ys[2]) + 0.51) + 1
    ):
        for x in range(
            int(min(xs[0] + 0.0, xs[1], xs[2]) + 0.49), int(max(xs[0] + 0.0, xs[1], xs[2]) + 0.51) + 1
        ):
            if not blocked[y, x]:
                continue
            # Sight to A + t D misses the square iff it does so on the row, column or normal axis.
            p, q = lo, hi
            for a, d, w in ((ar, dr, y - r), (ac, dc, x - c)):
                if w:
                    s = 1 if w > 0 else -1
                    k, m = s * a - (abs(w) - 0.5), s * d
                    if m > 0:
                        p = max(p, -k / m)
                    elif m < 0:
                        q = min(q, -k / m)
                    elif k < 0:
                        q = -1.0
            wy, wx = y - r, x - c
            for s in (-1, 1):
                ey, ex = wy + 0.5, wx + 0.5
                for fy, fx in ((wy + 0.5, wx - 0.5), (wy - 0.5, wx + 0.5), (wy - 0.5, wx - 0.5)):
                    if s * (ey * fx - ex * fy) > 0:
                        ey, ex = fy, fx
                k, m = s * (ar * ex - ac * ey), s * (dr * ex - dc * ey)
                if m > 0:
                    p = max(p, -k / m)
                elif m < 0:
                    q = min(q, -k / m)
                elif k < 0:
                    q = -1.0
            if p < q:
                spans.append((p, q))
    spans.sort()
    hidden, at = 0.0, lo
    for p, q in spans:
        if q > at:
            hidden += q - max(p, at)
            at = q
    return hidden + 0 * cross


@kernel
def _path(blocked, cells, watched, radius, walls, out):
    rows, cols = blocked.shape
    for i in range(len(cells) - 1):
        r0, c0, r1, c1 = cells[i, 0], cells[i, 1], cells[i + 1, 0], cells[i + 1, 1]
        dr, dc = r1 - r0, c1 - c0
        square = dr * dr + dc * dc
        length = math.sqrt(square)
        end = min(1.0, watched / length)
        watched -= length
        if end <= 1e-12:
            break
        for r in range(int(max(0.0, min(r0, r1) - radius)), int(min(rows, max(r0, r1) + radius + 1))):
            for c in range(int(max(0.0, min(c0, c1) - radius)), int(min(cols, max(c0, c1) + radius + 1))):
                room = radius * radius * square - ((r - r0) * dc - (c - c0) * dr) ** 2
                if blocked[r, c] or room <= 1e-14 * radius * radius * square:
                    continue
                along, half = (r - r0) * dr + (c - c0) * dc, math.sqrt(room)
                lo, hi = max(0.0, (along - half) / square), min(end, (along + half) / square)
                part = hi - lo
                if part > 1e-13 and walls:
                    part -= _hidden(blocked, r, c, r0, c0, dr, dc, lo, hi)
                if part > 1e-13:
                    out[r * cols + c] += part * length


def coverage_of(scenario, paths):
    size, detectors, late = scenario.cell_size, scenario.detectors, scenario.response.too_late
    width = scenario.blocked.shape[1]
    cells, lengths = [], []
    for path in paths:
        out = np.zeros(scenario.blocked.size)
        watched = (path.length - late) / size
        _path(
            scenario.blocked,
            np.array(path.cells),
            watched,
            detectors.radius / size,
            not detectors.through_walls,
            out,
        )
        out *= size
        if detectors.extend_at_entrances:
            out[path.cells[0][0] * width + path.cells[0][1]] += max(
                0, detectors.radius - max(0, late - path.length)
            )
        cells.append(np.flatnonzero(out))
        quantum = 2.0 ** (math.frexp(min(detectors.radius, path.length))[1] - 42)
        lengths.append(np.maximum(np.rint(out[cells[-1]] / quantum), 1) * quantum)
    path_of = np.repeat(np.arange(len(paths), dtype=np.int32), [len(c) for c in cells])
    cell = np.concatenate(cells)
    order = np.argsort(cell, kind="stable")
    distinct, start = np.unique(cell[order], return_index=True)
    return Coverage(
        width,
        len(paths),
        distinct,
        np.append(start, len(cell)),
        path_of[order],
        np.concatenate(lengths)[order],
    )
