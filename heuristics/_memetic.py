"""A memetic algorithm: splice two placements by region, then descend. An iteration is a child."""

from dataclasses import dataclass

import numpy as np

from opsbd._core import checks
from opsbd._core.arrays import Floats, Ints
from opsbd._core.budget import Budget
from opsbd._core.cache import Cache
from opsbd._core.jit import kernel
from opsbd._core.record import Record
from opsbd.heuristics._descent import descend
from opsbd.heuristics._native import lean
from opsbd.heuristics._population import (
    Population,
    checked_size,
    holds,
    new_population,
    store,
    value_of,
    worst_member,
)
from opsbd.heuristics._run import run
from opsbd.heuristics._table import Table
from opsbd.heuristics._walker import (
    Value,
    Walker,
    below,
    mark,
    relocate,
    running,
    scatter,
    spend,
    submit,
    uniform,
)


@dataclass(frozen=True)
class Settings:
    """``mutation`` is the chance that a child has one detector moved at random before its descent."""

    population: int = 16
    mutation: float = 0.5
    patience: int = 10
    near: float = 0.1

    def __post_init__(self) -> None:
        checked_size(self.population)
        checks.number(self.mutation, "mutation", most=1)


def search(
    cache: Cache, budget: Budget, rng: np.random.Generator, record: Record, settings: Settings
) -> None:
    def evolve(table: Table, walker: Walker) -> None:
        population = new_population(cache, int(settings.population))
        _evolve(
            table,
            walker,
            population,
            cache.position,
            np.empty(cache.size),
            float(settings.mutation),
            settings.patience,
            float(settings.near),
        )

    run(evolve, cache, budget, rng, record)


@lean
@kernel
def _evolve(
    table: Table,
    walker: Walker,
    population: Population,
    position: Ints,
    distance: Floats,
    mutation: float,
    patience: int,
    near: float,
) -> None:
    state, members = walker.state, population.members
    founded, stale, best = 0, 0, (np.inf, np.inf)
    while True:
        if founded == len(members):
            one = below(state, founded)
            other = (one + 1 + below(state, founded - 1)) % founded
            _splice(walker, members[one], members[other], position, distance)
            if uniform(state) < mutation or holds(population, walker.chosen):
                relocate(walker, below(state, len(walker.chosen)))
        elif state.done or not state.warm:
            scatter(walker)
        value = descend(table, walker)
        submit(state, value, 1)
        if not running(state):
            return
        stale += 1
        if value < best:
            best, stale = value, 0
        if founded < len(members):
            store(population, founded, walker.chosen, value)
            founded, stale = founded + 1, 0
        else:
            _admit(walker, population, value, near)
            if stale > patience * founded:
                founded, best = 0, (np.inf, np.inf)


@lean
@kernel
def _splice(walker: Walker, inner: Ints, outer: Ints, position: Ints, distance: Floats) -> None:
    """Choose some of one parent's detectors, those nearest a random spot, and the other's furthest from it."""
    state, chosen, size = walker.state, walker.chosen, len(inner)
    spot, cut = below(state, len(position)), 1 + below(state, size - 1)
    mark(walker.barred, chosen, False)
    for slot in range(size):
        parent, sign = (inner, -1.0) if slot < cut else (outer, 1.0)
        if slot == 0 or slot == cut:
            for index in range(size):
                rows, cols = (
                    position[parent[index], 0] - position[spot, 0],
                    position[parent[index], 1] - position[spot, 1],
                )
                distance[index] = (
                    -np.inf if walker.barred[parent[index]] else sign * (rows * rows + cols * cols)
                )
        first = 0
        for index in range(size):
            if distance[index] > distance[first]:
                first = index
        chosen[slot], distance[first] = parent[first], -np.inf
        walker.barred[parent[first]] = True
        spend(state, size)


@lean
@kernel
def _admit(walker: Walker, population: Population, value: Value, near: float) -> None:
    """The child's rival is the member most like it, if that is near enough, and otherwise the worst."""
    size = len(walker.chosen)
    rival, most = worst_member(population.values), int((1 - near) * size) - 1
    for member in range(len(population.members)):
        shared = 0
        for candidate in population.members[member]:
            shared += walker.barred[candidate]
        if shared > most:
            rival, most = member, shared
    spend(walker.state, size * len(population.members))
    if value < value_of(population.values, rival):
        store(population, rival, walker.chosen, value)
