"""What OpenStreetMap's tags mean to someone on foot."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, TypeAlias

Tags: TypeAlias = Mapping[str, str]


class Role(Enum):
    BUILDING = auto()
    WALL = auto()  # a line, or the outline of a polygon
    THICK_WALL = auto()
    WATER = auto()
    STREAM = auto()
    BAY = auto()  # drawn loosely, so used only where there is no coastline
    COAST = auto()  # a line with the sea on its right
    GATE = auto()  # opens walls
    PASSAGE = auto()  # opens buildings and water
    STREET = auto()  # opens water, as a bridge, a pier or a ford
    DECK = auto()  # the same, as an area


AREAS = (Role.BUILDING, Role.THICK_WALL, Role.WATER, Role.BAY, Role.DECK)

# A feature with one of these keys says what it is, so it is an obstacle only by the rules below.
_DESCRIBING = {
    "aeroway", "amenity", "area:highway", "barrier", "boundary", "building", "building:part", "entrance",
    "highway", "historic", "indoor", "landuse", "leisure", "man_made", "natural", "place", "power",
    "public_transport", "railway", "route", "tourism", "tunnel", "water", "waterway",
}  # fmt: skip
_NO = ("no", "false", "0")
_ROOFS = ("roof", "carport", "canopy", "bridge")
_TANKS = ("storage_tank", "silo", "gasometer", "chimney")
_GATES = {
    "gate", "lift_gate", "swing_gate", "sliding_gate", "wicket_gate", "kissing_gate", "hampshire_gate",
    "bump_gate", "entrance", "door", "turnstile", "full-height_turnstile", "stile", "sally_port", "bollard",
    "block", "chain", "rope", "cycle_barrier", "motorcycle_barrier", "cattle_grid", "height_restrictor",
    "toll_booth", "border_control",
}  # fmt: skip
_STEPPED_OVER = ("kerb", "curb", "log", "planter", "bus_trap", "spikes")
_WATER = {
    "natural": ("water",),
    "landuse": ("reservoir", "basin"),
    "waterway": ("riverbank", "dock"),
    "leisure": ("swimming_pool",),
    "amenity": ("fountain",),
}


def clean(properties: Mapping[str, Any]) -> dict[str, str]:
    """Tags as lower-case text, without the blank ones that GIS exports give every feature."""
    pairs = (
        (key, str(value).strip().lower())
        for key, value in properties.items()
        if isinstance(value, str | int | float)
    )
    return {key.strip().lower(): value for key, value in pairs if value not in ("", "null")}


def is_described(tags: Tags) -> bool:
    return not _DESCRIBING.isdisjoint(tags)


def is_gate(tags: Tags) -> bool:
    """Whether a point is a way through a wall that it stands on. A locked gate counts: it may be opened."""
    return tags.get("barrier") in _GATES or _has(tags, "entrance") or _has(tags, "door")


def roles(tags: Tags, *, closed: bool) -> list[Role]:
    """What a line or polygon does at ground level. A fenced pond does two things, a lawn none."""
    if "underground" in (tags.get("location"), tags.get("parking")):
        return []
    found = (_building(tags), _barrier(tags, closed), _water(tags, closed), _way(tags, closed))
    return [role for role in found if role]


def number(tags: Tags, key: str) -> float:
    """The number that a tag starts with, or 0."""
    found = re.match(r"-?[0-9]{1,3}(?:[.,][0-9]+)?", tags.get(key, ""))
    return float(found[0].replace(",", ".")) if found else 0.0


def _has(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") not in _NO


def _building(tags: Tags) -> Role | None:
    overhead = (
        tags.get("building") in _ROOFS
        or number(tags, "building:min_level") >= 1
        or number(tags, "min_height") >= 2
    )
    return (
        Role.BUILDING if (_has(tags, "building") or tags.get("man_made") in _TANKS) and not overhead else None
    )


def _barrier(tags: Tags, closed: bool) -> Role | None:
    if tags.get("barrier") in _GATES:
        return None if closed else Role.GATE
    if _has(tags, "barrier") and tags["barrier"] not in _STEPPED_OVER:
        return Role.THICK_WALL if closed and _has(tags, "area") else Role.WALL
    return Role.WALL if tags.get("natural") == "cliff" or tags.get("indoor") == "wall" else None


def _water(tags: Tags, closed: bool) -> Role | None:
    if _has(tags, "tunnel") or _has(tags, "covered"):
        return None
    if tags.get("natural") == "coastline":
        return Role.COAST
    if tags.get("natural") == "bay":
        return Role.BAY if closed else None
    if any(tags.get(key) in values for key, values in _WATER.items()) or (closed and _has(tags, "water")):
        return Role.WATER
    return Role.STREAM if tags.get("waterway") in ("river", "canal", "stream") else None


def _way(tags: Tags, closed: bool) -> Role | None:
    if tags.get("tunnel") in ("building_passage", "passage"):
        return None if "railway" in tags or "waterway" in tags else Role.PASSAGE
    if tags.get("man_made") in ("pier", "bridge"):
        return Role.DECK if closed else Role.STREET
    if tags.get("highway", "proposed") == "proposed":
        return None
    if (_has(tags, "tunnel") or _has(tags, "covered")) and not _has(tags, "bridge"):
        return Role.PASSAGE if number(tags, "layer") == number(tags, "level") == 0 else None
    return Role.DECK if closed and _has(tags, "area") else Role.STREET
