"""A site and its assumptions, checked once so that no later step need doubt them."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from opsbd._core import checks, limits
from opsbd._core.arrays import Flags
from opsbd._core.checks import Cell, show_cells
from opsbd._core.errors import InputError, naming, unknown
from opsbd._core.parts import Detectors, Entrance, Georeference, Objective, Response

THREATS = ("weighted", "proportional", "worst-case")

_Part = TypeVar("_Part", Entrance, Objective, Detectors, Response, Georeference)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario:
    """A site to protect. It cannot be changed; ``dataclasses.replace`` makes a checked variant.

    Parameters
    ----------
    blocked
        A two-dimensional array that is true, or 1, at walls. Row 0 is the top.
    cell_size
        The side of a cell in metres (the paper's zeta).
    entrances, objectives
        Each is a ``(row, col)`` cell, an `Entrance` or `Objective`, or a mapping with their keys.
    detectors
        A count, a `Detectors`, or a mapping with its keys.
    credit
        Whose map this is. Pictures, pages and GeoJSON repeat it.
    source
        The file that this came from, for messages.
    """

    blocked: Flags
    cell_size: float
    entrances: tuple[Entrance, ...]
    objectives: tuple[Objective, ...]
    detectors: Detectors
    response: Response
    name: str
    threat: str
    unreachable: str
    georeference: Georeference | None
    credit: str
    source: str

    def __init__(
        self,
        blocked: ArrayLike,
        *,
        cell_size: float,
        entrances: Sequence[Entrance | Sequence[int] | Mapping[str, Any]],
        objectives: Sequence[Objective | Sequence[int] | Mapping[str, Any]],
        detectors: Detectors | int | Mapping[str, Any],
        response: Response | Mapping[str, Any] | None = None,
        name: str = "",
        threat: str = "weighted",
        unreachable: str = "error",
        georeference: Georeference | Mapping[str, Any] | None = None,
        credit: str = "",
        source: str = "",
    ) -> None:
        with naming(source):
            vars(self).update(
                blocked=_grid(blocked),
                cell_size=checks.number(cell_size, "cell_size", positive=True),
                entrances=_points(Entrance, entrances, "entrances"),
                objectives=_points(Objective, objectives, "objectives"),
                detectors=_detectors(detectors),
                response=_response(Response() if response is None else response),
                name=checks.text(name, "name"),
                threat=checks.choice(threat, "threat", THREATS),
                unreachable=checks.choice(unreachable, "unreachable", ("error", "drop")),
                georeference=None if georeference is None else checked_georeference(georeference),
                credit=checks.text(credit, "credit"),
                source=source,
            )
            self._check_points()
            self._check_detectors()

    def __repr__(self) -> str:
        rows, cols = self.blocked.shape
        return (
            f"<Scenario {self.name!r}: {rows} x {cols} cells of {self.cell_size:g} m, {len(self.entrances)} "
            f"entrances, {len(self.objectives)} objectives, {self.detectors.count} detectors>"
        )

    def with_count(self, count: int) -> "Scenario":
        """The same site with another number of detectors."""
        return dataclasses.replace(self, detectors=dataclasses.replace(self.detectors, count=count))

    def _check_points(self) -> None:
        limits.check_path_count(len(self.entrances), len(self.objectives))
        listed: dict[str, Sequence[Entrance | Objective]] = {
            "entrances": self.entrances,
            "objectives": self.objectives,
        }
        for kind, points in listed.items():
            for index, point in enumerate(points):
                check_free(self, [point.cell], describe(kind, index, point.name))
            if not any(point.weight for point in points):
                raise InputError(f"all {kind} have weight 0. Give at least one a weight above 0.")
        objective_at = {objective.cell: index for index, objective in enumerate(self.objectives)}
        for index, entrance in enumerate(self.entrances):
            if (other := objective_at.get(entrance.cell)) is not None:
                raise InputError(
                    f"{describe('entrances', index, entrance.name)} and "
                    f"{describe('objectives', other, self.objectives[other].name)} share the cell "
                    f"{show_cells([entrance.cell])}. Move one of them."
                )

    def _check_detectors(self) -> None:
        count, fixed = self.detectors.count, self.detectors.fixed
        check_inside(self, self.detectors.forbidden, "detectors.forbidden")
        check_allowed(self, fixed, "detectors.fixed")
        if len(fixed) > count:
            raise InputError(
                f"detectors.fixed lists {len(fixed)} cells ({show_cells(fixed)}), but detectors.count is "
                f"{count}. Fixed cells count towards it: raise the count or fix fewer."
            )
        allowed = int(allowed_cells(self).sum())
        if count > allowed:
            raise InputError(
                f"detectors.count is {count}, but only {allowed} cells may hold a detector. Lower the count."
            )


def describe(kind: str, index: int, name: str) -> str:
    """An entrance or objective as messages name it."""
    return f"{kind}[{index}] ({name!r})" if name else f"{kind}[{index}]"


def allowed_cells(scenario: Scenario) -> Flags:
    """True at each cell that may hold a detector."""
    allowed = ~scenario.blocked
    forbidden = np.array(scenario.detectors.forbidden, dtype=np.int64).reshape(-1, 2)
    allowed[forbidden[:, 0], forbidden[:, 1]] = False
    return allowed


def check_inside(scenario: Scenario, cells: Iterable[Cell], place: str) -> None:
    rows, cols = scenario.blocked.shape
    if outside := [(row, col) for row, col in cells if not (0 <= row < rows and 0 <= col < cols)]:
        raise InputError(
            f"{place}: {show_cells(outside)} is outside the {rows} x {cols} map. "
            f"Use rows 0 to {rows - 1} and columns 0 to {cols - 1}."
        )


def check_free(scenario: Scenario, cells: Sequence[Cell], place: str) -> None:
    check_inside(scenario, cells, place)
    if walls := [cell for cell in cells if scenario.blocked[cell]]:
        raise InputError(f"{place}: {show_cells(walls)} is blocked by a wall. Move it to a free cell.")


def check_allowed(scenario: Scenario, cells: Sequence[Cell], place: str) -> None:
    """Check that these are distinct cells that may hold a detector."""
    check_free(scenario, cells, place)
    if repeated := [cell for cell, times in Counter(cells).items() if times > 1]:
        raise InputError(f"{place}: {show_cells(repeated)} is listed twice. A cell holds one detector.")
    if refused := sorted(set(cells).intersection(scenario.detectors.forbidden)):
        raise InputError(f"{place}: {show_cells(refused)} is forbidden. Move the detector or allow the cell.")


def _grid(blocked: ArrayLike) -> Flags:
    mend = "Give a two-dimensional array, true or 1 at walls and false or 0 elsewhere."
    try:
        array = np.asarray(blocked)
    except ValueError:
        raise InputError(f"the grid's rows differ in length. {mend}") from None
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "biuf":
        raise InputError(f"the grid has shape {array.shape} and type {array.dtype}. {mend}")
    limits.check_grid_size(*array.shape)
    grid = array.astype(np.bool_, order="C")
    if not np.array_equal(grid, array):
        raise InputError(f"the grid holds values other than 0 and 1. {mend}")
    grid.flags.writeable = False
    return grid


def _build(kind: type[_Part], value: Any, place: str) -> _Part:
    if isinstance(value, kind):
        return value
    fields = {field.name: field for field in dataclasses.fields(kind)}
    if not isinstance(value, Mapping):
        raise InputError(f"{place} must be a table. Give it the keys {', '.join(fields)}.")
    for key in value:
        if key not in fields:
            raise unknown(f"key in {place}:", key, fields)
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in value:
            raise InputError(f"{place}.{key} is missing. Add it.")
    return kind(**value)


def _points(kind: type[Entrance] | type[Objective], values: Any, place: str) -> tuple[Any, ...]:
    points = []
    for index, value in enumerate(checks.items(values, place)):
        here = f"{place}[{index}]"
        table = value if isinstance(value, kind | Mapping) else {"cell": value}
        point = _build(Entrance, table, here) if kind is Entrance else _objective(table, here)
        points.append(
            dataclasses.replace(
                point,
                cell=checks.cell(point.cell, f"{here}.cell"),
                name=checks.text(point.name, f"{here}.name"),
                weight=checks.number(point.weight, f"{here}.weight"),
            )
        )
    if not points:
        raise InputError(
            f"there are no {place}. List one under {place}, or put an {place[0].upper()} in the grid."
        )
    return tuple(points)


def _objective(value: Any, place: str) -> Objective:
    objective = _build(Objective, value, place)
    casualties, density = objective.casualties, objective.density
    if casualties is not None and density is not None:
        raise InputError(f"{place} gives both casualties and density. Keep one of them.")
    return dataclasses.replace(
        objective,
        casualties=None if casualties is None else checks.number(casualties, f"{place}.casualties"),
        density=None if density is None else checks.number(density, f"{place}.density"),
    )


def _detectors(value: Any) -> Detectors:
    table = value if isinstance(value, Detectors | Mapping) else {"count": value}
    given = _build(Detectors, table, "detectors")
    return Detectors(
        checks.whole(given.count, "detectors.count", least=1),
        radius=checks.number(given.radius, "detectors.radius", positive=True),
        rate=checks.number(given.rate, "detectors.rate"),
        fixed=checks.cells(given.fixed, "detectors.fixed"),
        forbidden=tuple(sorted(set(checks.cells(given.forbidden, "detectors.forbidden")))),
        extend_at_entrances=checks.flag(given.extend_at_entrances, "detectors.extend_at_entrances"),
        through_walls=checks.flag(given.through_walls, "detectors.through_walls"),
    )


def _response(value: Any) -> Response:
    given = _build(Response, value, "response")
    return Response(
        success=checks.number(given.success, "response.success", most=1),
        time=checks.number(given.time, "response.time"),
        walking_speed=checks.number(given.walking_speed, "response.walking_speed"),
    )


def checked_georeference(value: Any) -> Georeference:
    given = _build(Georeference, value, "georeference")
    origin = checks.items(given.origin, "georeference.origin")
    if len(origin) != 2 or not all(isinstance(x, int | float) and -math.inf < x < math.inf for x in origin):
        raise InputError(f"georeference.origin is {origin}. Give two finite numbers, [x, y].")
    return Georeference(crs=checks.text(given.crs, "georeference.crs"), origin=(origin[0], origin[1]))
