"""From a scenario to a problem: its paths, and what each cell would watch of them."""

import itertools
import math

from opsbd._core import clock
from opsbd._core.checks import show_cells
from opsbd._core.coverage import Path
from opsbd._core.errors import InputError, naming, warn
from opsbd._core.problem import Problem
from opsbd._core.scenario import Scenario, describe
from opsbd._geometry.graph import graph_of, walks
from opsbd._geometry.legs import bound, corners, pair_legs
from opsbd._geometry.watch import coverage_of


def prepare(scenario: Scenario | Problem, *, threads: int | None = None) -> Problem:
    """Find the paths and build the cache, once for any number of solves."""
    if isinstance(scenario, Problem):
        return scenario
    started = clock.now()
    blocked, corner = scenario.blocked, corners(scenario.blocked)
    fields = {p.cell: bound(blocked, corner, *p.cell) for p in (*scenario.entrances, *scenario.objectives)}
    paths = []
    with naming(scenario.source):
        for (e, entrance), (o, objective) in itertools.product(
            enumerate(scenario.entrances), enumerate(scenario.objectives)
        ):
            a, b = entrance.cell, objective.cell
            if fields[a][b] == math.inf:
                message = (
                    f"there is no path from {describe('entrances', e, entrance.name)} at {show_cells([a])} to "
                    f"{describe('objectives', o, objective.name)} at {show_cells([b])}."
                )
                if scenario.unreachable == "error":
                    raise InputError(f'{message} Open a way, or set unreachable = "drop".')
                warn(f"{message} The pair is left out.")
                continue
            (cells,) = walks(graph_of(pair_legs(blocked, a, b, fields[a], fields[b])), [a], b)
            paths.append(Path(e, o, cells, scenario.cell_size * sum(map(math.dist, cells, cells[1:]))))
        if not paths:
            raise InputError("no entrance has a path to any objective. Open a way, or move them.")
    return Problem(scenario, paths, coverage_of(scenario, paths), clock.now() - started)
