"""The legs that can lie on a shortest path."""

import heapq
import math

import numpy as np

from opsbd._core.jit import kernel
from opsbd._geometry.sight import sees


@kernel
def _relax(corner, best, heap, y0, x0, y, x, g):
    if corner[y // 2, x // 2]:
        d = g + math.sqrt((y - y0) ** 2 + (x - x0) ** 2) / 2
        if d < best[y // 2, x // 2] - 1e-11:
            best[y // 2, x // 2] = d
            heapq.heappush(heap, (d, y, x, y - y0, x - x0))


@kernel
def _cast(blocked, corner, best, field, heap, y0, x0, g, s, lo, hi):
    rows, cols = blocked.shape
    stack = [((y0 if s > 0 else y0 - 1) // 2, lo, hi)]
    while stack:
        r, lo, hi = stack.pop()
        if r < 0 or r >= rows:
            continue
        far = abs(2 * r + 1 + s - y0)
        mid, near = far - 1, max(far - 2, 0)
        if near == 0:
            c = last = x0 // 2 if hi > 0 else (x0 - 1) // 2
        else:
            c = int(max(0.0, (x0 + lo * near) / 2 - 1))
            last = int(min(cols - 1.0, (x0 + hi * near) / 2 + 1))
        while c <= last:
            if blocked[r, c]:
                c += 1
                continue
            a = b = c
            while a > 0 and not blocked[r, a - 1]:
                a -= 1
            while b < cols and not blocked[r, b]:
                b += 1
            c = b
            xa, xb = 2 * a - x0, 2 * b - x0
            p, q = lo, hi
            if near:
                p, q = max(lo, xa / near), min(hi, xb / near)
                if p >= q:
                    continue
                for x in (xa, xb):
                    if p <= x / near <= q:
                        _relax(corner, best, heap, y0, x0, y0 + s * near, x0 + x, g)
            elif mid:
                for x in range(xa, xb + 1, 2):
                    if (x < 0 and lo == -np.inf) or (x > 0 and hi == np.inf):
                        _relax(corner, best, heap, y0, x0, y0, x0 + x, g)
            if p >= q:
                continue
            first, end = a, b
            if mid:
                first = int(min(b, max(a, (x0 + p * mid - 1) / 2)))
                end = int(max(a, min(b, (x0 + q * mid - 1) / 2 + 2)))
            for k in range(first, end):
                x = 2 * k + 1 - x0
                if mid == 0 or p <= x / mid <= q:
                    field[r, k] = min(field[r, k], g + math.sqrt(x * x + mid * mid) / 2)
            for x in (xa, xb):
                if p <= x / far <= q:
                    _relax(corner, best, heap, y0, x0, y0 + s * far, x0 + x, g)
            p, q = max(p, xa / far), min(q, xb / far)
            if p < q:
                stack.append((r + s, p, q))


@kernel
def bound(blocked, corner, row, col):
    field = np.full(blocked.shape, np.inf)
    best = np.full(corner.shape, np.inf)
    heap = [(0.0, 2 * row + 1, 2 * col + 1, 0, 0)]
    while heap:
        g, y, x, dy, dx = heapq.heappop(heap)
        if g == 0:
            for s in (-1, 1):
                _cast(blocked, corner, best, field, heap, y, x, g, s, -np.inf, np.inf)
        elif g == best[y // 2, x // 2]:
            kind = corner[y // 2, x // 2] - 1
            sy, sx = 2 * (kind // 2) - 1, 2 * (kind % 2) - 1
            slope = dx / abs(dy)
            if dy * sy >= 0 and dx * sx <= 0:
                s, wall = sy, 0.0
            elif dy * sy <= 0 and dx * sx >= 0:
                s, wall = -sy, sx * np.inf
            else:
                continue
            _cast(blocked, corner, best, field, heap, y, x, g, s, min(slope, wall), max(slope, wall))
    return field


def corners(blocked):
    w = np.pad(blocked, 1, constant_values=True).astype(np.int64)
    a, b, c, d = w[:-1, :-1], w[:-1, 1:], w[1:, :-1], w[1:, 1:]
    return (a + b + c + d == 1) * (a + 2 * b + 3 * c + 4 * d)


@kernel
def _search(blocked, r, c, h, start, goal, limit):
    n = len(r)
    g = np.full(n, np.inf)
    done = np.zeros(n, np.bool_)
    g[goal] = 0
    u = goal
    while u >= 0:
        done[u] = True
        if u == start:
            limit = min(limit, g[u] + 1e-6)
        following, least = -1, limit
        for v in range(n):
            if not done[v]:
                d = math.sqrt((r[u] - r[v]) ** 2 + (c[u] - c[v]) ** 2)
                if (
                    g[u] + d < min(g[v], limit - h[v])
                    and d >= h[u] - h[v] - 1e-6
                    and sees(blocked, r[u], c[u], r[v], c[v])
                ):
                    g[v] = g[u] + d
                if g[v] + h[v] < least:
                    following, least = v, g[v] + h[v]
        u = following
    legs = [(0, 0, 0, 0)][:0]
    if g[start] > limit - 1e-7:
        return legs
    u = start
    while u != goal:
        tied, longest = [0][:0], 0.0
        for v in range(n):
            d = math.sqrt((r[u] - r[v]) ** 2 + (c[u] - c[v]) ** 2)
            if v != u and abs(g[v] + d - g[u]) <= 1e-9 and sees(blocked, r[u], c[u], r[v], c[v]):
                legs.append((r[u], c[u], r[v], c[v]))
                if d > longest:
                    tied, longest = [v], d
        u = tied[0]
    return legs


def pair_legs(blocked, entrance, objective, from_entrance, from_objective):
    both, slack = from_entrance + from_objective, 0.25
    while True:
        limit = from_entrance[objective] + slack
        r, c = (np.ascontiguousarray(a) for a in np.nonzero(both <= limit))
        start, goal = (int(np.flatnonzero((r == y) & (c == x))[0]) for y, x in (entrance, objective))
        if legs := _search(blocked, r, c, from_entrance[r, c], start, goal, limit):
            return legs
        slack *= 1.6
