"""The open nodes of a search, and the rounds in which threads work on them."""

import heapq
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from opsbd._core.arrays import Ints, Singles
from opsbd.models._bnb_history import new_history
from opsbd.models._bnb_loop import Arena, explore
from opsbd.models._bnb_node import is_unfinished_root
from opsbd.models._bound import Goal

_NODE_OVERHEAD = 300  # bytes of Python objects
_ARENA_NODES, _ARENA_SPARE = 512, 500_000
_USUAL_NODE_WORK = 40_000


class Round(NamedTuple):
    """What each thread is told: the incumbent, the bound that closes a node, and how much work to do."""

    best: Ints
    value: float
    cutoff: float
    work: int


class _Open(NamedTuple):
    bound: float
    order: int
    packed: Singles


class _Outcome(NamedTuple):
    left_open: list[tuple[float, Singles]]
    found: Ints | None
    cutoff: float
    work: int


class Tree:
    """Best first while the open nodes fit in ``memory`` bytes, and depth first beyond that.

    Rounds are measured in work, not time, so the same thread count always gives the same search.
    """

    def __init__(self, goal: Goal, root: Singles, memory: float, threads: int) -> None:
        self.work = 0
        self._goal, self._memory = goal, memory
        self._heap, self._stack = [_Open(0.0, 0, root)], list[_Open]()
        self._bytes = root.nbytes + _NODE_OVERHEAD
        self._made = 0
        self._lowest_cutoff = np.inf
        self._histories = [new_history(len(goal.table.start) - 1) for _ in range(threads)]

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def is_at_root(self) -> bool:
        return any(is_unfinished_root(node.packed) for node in self._heap[:1])

    def lower_bound(self) -> float:
        """Whatever was dropped had reached a cutoff, and whatever was not lies under an open node."""
        return min([self._lowest_cutoff, *(node.bound for node in (*self._heap[:1], *self._stack))])

    def advance(self, orders: Round, pool: Executor) -> list[Ints]:
        """Do one round, and return any placements better than the incumbent."""
        threads, depth_first = len(self._histories), self._bytes > self._memory
        each = 1 if depth_first else min(1 + orders.work // _USUAL_NODE_WORK, _ARENA_NODES // 4)
        nodes = self._take(orders.cutoff, each * threads)
        jobs = [
            (thread, nodes[thread::threads], orders, depth_first)
            for thread in range(min(threads, len(nodes)))
        ]
        others = [pool.submit(self._explore, *job) for job in jobs[1:]]
        outcomes = [self._explore(*job) for job in jobs[:1]] + [other.result() for other in others]

        self._lowest_cutoff = min([self._lowest_cutoff, orders.cutoff, *(done.cutoff for done in outcomes)])
        for outcome in outcomes:
            self.work += outcome.work
            for bound, packed in outcome.left_open:
                self._made += 1
                self._bytes += packed.nbytes + _NODE_OVERHEAD
                node = _Open(bound, -self._made, packed)
                if depth_first:
                    self._stack.append(node)
                else:
                    heapq.heappush(self._heap, node)
        return [outcome.found for outcome in outcomes if outcome.found is not None]

    def _take(self, cutoff: float, count: int) -> list[_Open]:
        taken: list[_Open] = []
        while len(taken) < count and len(self):
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._bytes -= node.packed.nbytes + _NODE_OVERHEAD
            if node.bound < cutoff:
                taken.append(node)
        return taken

    def _explore(self, thread: int, share: list[_Open], orders: Round, depth_first: bool) -> _Outcome:
        given, sizes = len(share), [len(node.packed) for node in share]
        arena = Arena(
            np.empty(sum(sizes) + 3 * max(sizes) + _ARENA_SPARE, np.float32),
            np.zeros(_ARENA_NODES + 1, np.int64),
            np.empty(_ARENA_NODES),
        )
        np.concatenate([node.packed for node in share], out=arena.packed[: sum(sizes)])
        arena.start[1 : given + 1], arena.bound[:given] = np.cumsum(sizes), [node.bound for node in share]
        best = orders.best.copy()
        nodes, value, cutoff, work = explore(
            self._goal, arena, given, self._histories[thread], best, *orders[1:], depth_first
        )
        start = arena.start[: nodes + 1].tolist()
        left_open = [
            (
                bound,
                share[index].packed
                if index < given
                else arena.packed[start[index] : start[index + 1]].copy(),
            )
            for index, bound in enumerate(arena.bound[:nodes].tolist())
            if bound < cutoff
        ]
        return _Outcome(left_open, best if value < orders.value else None, cutoff, work)
