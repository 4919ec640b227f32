"""Tabu search (Glover 1989) on swaps, with a short memory. An iteration is a move."""

from dataclasses import dataclass

import numpy as np

from opsbd._core.arrays import Ints
from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.jit import kernel
from opsbd._core.record import Record
from opsbd.heuristics._descent import descend
from opsbd.heuristics._moves import best_above, evaluate, lift, margin, refresh, swap_lifted
from opsbd.heuristics._native import lean
from opsbd.heuristics._run import run
from opsbd.heuristics._table import Table
from opsbd.heuristics._walker import (
    Walker,
    adopt,
    below,
    copy,
    relocate,
    running,
    scatter,
    submit,
)
from opsbd.heuristics._worst_case import aim


@dataclass(frozen=True)
class Settings:
    """A cell that a detector leaves is tabu for ``tenure`` moves on average."""

    tenure: int = 10
    patience: int = 50
    window: int = 16
    kick: int = 2
    frozen: float = 0.25
    step: float = 0.05


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    tenure = min(int(settings.tenure), cache.candidates - cache.size - 1)

    def walk(table: Table, walker: Walker) -> None:
        _walk(
            table,
            walker,
            np.full(tenure, -1),
            np.zeros(cache.size, dtype=np.int64),
            settings.patience,
            settings.window,
            settings.kick,
            float(settings.frozen),
            float(settings.step),
        )

    run(walk, cache, budget, rng, record)


@lean
@kernel
def _walk(
    table: Table,
    walker: Walker,
    recent: Ints,
    thaw: Ints,
    patience: int,
    window: int,
    kick: int,
    frozen: float,
    step: float,
) -> None:
    state, size = walker.state, len(walker.chosen)
    if not state.warm:
        scatter(walker)
    best = descend(table, walker)
    submit(state, best, 0)
    copy(walker.chosen, walker.saved)
    refresh(table, walker, size)
    stale, slot = 0, 0
    while running(state):
        best_slot, best_cell, best_change, looked = -1, -1, -np.inf, 0
        for _ in range(size):
            slot = (slot + 1) % size
            if thaw[slot] <= state.done:
                saved = lift(table, walker, slot)
                tie = margin(walker, saved)
                cell = best_above(walker.trial, walker.barred, saved + best_change, tie)
                if cell >= 0:
                    best_slot, best_cell, best_change = slot, cell, walker.trial[cell] - saved
                looked += 1
                if best_change > tie or looked == window or state.stopped:
                    break
        if best_slot != slot:
            lift(table, walker, best_slot)
        left = walker.chosen[best_slot]
        swap_lifted(table, walker, best_slot, best_cell)
        thaw[best_slot] = state.done + 1 + below(state, int(frozen * size) + 1)
        if len(recent):
            oldest = state.done % len(recent)
            if recent[oldest] >= 0:
                walker.barred[recent[oldest]] = False
            recent[oldest], walker.barred[left] = left, True
        value = evaluate(table, walker)
        submit(state, value, 1)
        stale += 1
        if value < best:
            best, stale = value, 0
            copy(walker.chosen, walker.saved)
        if stale > patience:
            for index in range(len(recent)):
                if recent[index] >= 0:
                    walker.barred[recent[index]], recent[index] = False, -1
            adopt(walker, walker.saved)
            for _ in range(1 + below(state, kick)):
                relocate(walker, below(state, size))
            stale = 0
            refresh(table, walker, size)
        if table.worst_case and best_change <= 0:
            aim(table, walker, best[0], step)
            refresh(table, walker, size)
