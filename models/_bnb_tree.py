"""The open nodes of a search, and the rounds in which threads work on them."""

import heapq
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Ints, Singles
from opsbd.models._bnb_loop import explore
from opsbd.models._bnb_node import is_unfinished_root
from opsbd.models._bound import Goal

T = np.array(
    [
        0.33,
        8,
        48,
        0.8,
        0.02,
        1,
        0.05,
        4,
        0.25,
        0.5,
        0.9,
        0.95,
        6,
        1,
        0.8,
        0.15,
        1,
        2,
        0.43,
        0.45,
        0.2,
        1,
        0.5,
        0.45,
        0.6,
        0.5,
        3,
        0.01,
        0.33,
        0.8,
        1e9,
        0.5,
        0.2,
        1e3,
        0.9,
        0.06,
        0.01,
        0,
        0,
        0,
    ]
)
S = np.zeros(30)
_NODE_OVERHEAD = 300  # bytes of Python objects
_MOST_NODES = 512  # in one thread's arena


class _Open(NamedTuple):
    bound: float
    order: int
    packed: Singles


class Tree:
    """Best first while the open nodes fit in ``memory`` bytes, and depth first beyond that.

    Rounds are measured in work, not time, so the same thread count always gives the same search.
    """

    def __init__(self, goal: Goal, root: Singles, memory: float) -> None:
        self._goal, self._memory = goal, memory
        self._heap = [_Open(0.0, 0, root)]
        self._stack: list[_Open] = []
        self._bytes = root.nbytes + _NODE_OVERHEAD
        self._made = 0
        self.work = 0
        self.lowest_cutoff = np.inf

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def is_at_root(self) -> bool:
        return any(is_unfinished_root(node.packed) for node in self._heap[:1])

    def lowest_bound(self) -> float:
        return min((node.bound for node in (*self._heap[:1], *self._stack)), default=np.inf)

    def advance(
        self, best: Ints, value: float, cutoff: float, work: int, pool: Executor | None, threads: int
    ) -> list[Ints]:
        """One round, of about this much work for each thread. Returns any placements better than ``value``."""
        self.lowest_cutoff = min(self.lowest_cutoff, cutoff)
        depth_first = self._bytes > self._memory
        per_thread = 1 if depth_first else min(1 + work // 40_000, _MOST_NODES // 4)
        nodes = self._take(cutoff, per_thread * threads)
        shares = [nodes[first::threads] for first in range(min(threads, len(nodes)))]
        arguments = (best, value, cutoff, work, depth_first)
        waiting = [pool.submit(self._explore, share, *arguments) for share in shares[1:]] if pool else []
        done = [self._explore(share, *arguments) for share in shares[:1]] + [job.result() for job in waiting]
        for left_open, _, last_cutoff, spent in done:
            self.lowest_cutoff = min(self.lowest_cutoff, last_cutoff)
            self.work += spent
            for bound, packed in left_open:
                self._made += 1
                self._bytes += packed.nbytes + _NODE_OVERHEAD
                if depth_first:
                    self._stack.append(_Open(bound, -self._made, packed))
                else:
                    heapq.heappush(self._heap, _Open(bound, -self._made, packed))
        return [found for _, found, _, _ in done if found is not None]

    def _take(self, cutoff: float, count: int) -> list[_Open]:
        taken: list[_Open] = []
        while len(taken) < count and len(self):
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._bytes -= node.packed.nbytes + _NODE_OVERHEAD
            if node.bound < cutoff:
                taken.append(node)
        return taken

    def _explore(
        self, share: list[_Open], best: Ints, value: float, cutoff: float, work: int, depth_first: bool
    ) -> tuple[list[tuple[float, Singles]], Ints | None, float, int]:
        sizes = [len(node.packed) for node in share]
        start, bounds = np.zeros(_MOST_NODES + 1, np.int64), np.empty(_MOST_NODES)
        start[1 : len(share) + 1], bounds[: len(share)] = np.cumsum(sizes), [node.bound for node in share]
        arena = np.empty(sum(sizes) + 3 * max(sizes) + 500_000, np.float32)
        np.concatenate([node.packed for node in share], out=arena[: sum(sizes)])
        found = best.copy()
        nodes, found_value, cutoff, spent = explore(
            self._goal, arena, start, bounds, len(share), found, value, cutoff, work, depth_first, T, S
        )
        offsets = start[: nodes + 1].tolist()
        left_open = [
            (
                bound,
                share[index].packed
                if index < len(share)
                else arena[offsets[index] : offsets[index + 1]].copy(),
            )
            for index, bound in enumerate(bounds[:nodes].tolist())
            if bound < cutoff
        ]
        return left_open, found if found_value < value else None, cutoff, spent
