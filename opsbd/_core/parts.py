"""The parts of a scenario. A Scenario checks their values, since only it can name their place."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from opsbd._core.checks import Cell

DEFAULT_DENSITY = 0.4
_BODY_WIDTH = 0.5
_CROWD_RADIUS = 10.0


@dataclass(frozen=True)
class Entrance:
    """A way in. ``weight`` is its relative likelihood."""

    cell: Cell
    _: KW_ONLY
    name: str = ""
    weight: float = 1.0


@dataclass(frozen=True)
class Objective:
    """A crowd to protect, given by ``casualties`` or by ``density`` in persons per square metre."""

    cell: Cell
    _: KW_ONLY
    name: str = ""
    weight: float = 1.0
    casualties: float | None = None
    density: float | None = None

    @property
    def at_risk(self) -> float:
        """Casualties with no detector (the paper's C): as given, or by the Poisson-crowd estimate."""
        if self.casualties is not None:
            return self.casualties
        density = DEFAULT_DENSITY if self.density is None else self.density
        depth = density * _BODY_WIDTH * _CROWD_RADIUS
        if depth < 1e-5:  # the closed form cancels, so take its series
            return math.pi * density * _CROWD_RADIUS**2 * (1 - 2 * depth / 3)
        return 2 * math.pi / (density * _BODY_WIDTH**2) * (-math.expm1(-depth) - depth * math.exp(-depth))


@dataclass(frozen=True)
class Detectors:
    """How many detectors there are (delta), their ``radius`` in metres (tau) and ``rate`` per metre (eta)."""

    count: int
    _: KW_ONLY
    radius: float = 20.0
    rate: float = 0.06
    fixed: Sequence[Cell] = ()
    forbidden: Sequence[Cell] = ()
    extend_at_entrances: bool = True
    through_walls: bool = True


@dataclass(frozen=True, kw_only=True)
class Response:
    """The chance that an alarm stops an attack (theta), the seconds that it takes, and metres per second."""

    success: float = 0.6
    time: float = 10.0
    walking_speed: float = 1.0

    @property
    def too_late(self) -> float:
        """The metres at the end of a path in which an alarm comes too late."""
        return self.time * self.walking_speed


@dataclass(frozen=True, kw_only=True)
class Georeference:
    """Where the grid lies: ``origin`` is its top-left corner in ``crs``, a projection in ground metres.

    Columns run east (+x) and rows run south (-y), one cell size apart.
    """

    crs: str
    origin: tuple[float, float]
