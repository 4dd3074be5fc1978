"""Places on the Earth, as metres east, north and up of an origin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents.settings import LARGEST
from ...agents.units import Array
from . import units
from .headings import ATTITUDE, QUATERNION, parse_heading
from .table import Table

_EASTINGS, _NORTHINGS = (1e5, 9e5), (1e5, 1e7)  # m, of UTM; nearer the equator a northing passes for a local y
_FARTHEST = 1e5  # m from the origin
_HIGH = 150.0  # m; a flight that stays above this is likely measured from the sea


def localised(table: Table, origin: Sequence[float], frame: str | None, utm: bool = True) -> Table:
    """With x, y and z in place of latitude and longitude, UTM, or north, east and down. Any other table stays as it is.

    Those say where each axis points, whatever the `frame`, so they are given in that frame, like the attitude.
    `origin` is empty, or a latitude, a longitude and perhaps a height. With `utm`, a large x and y are taken for it.
    """
    names = set(table.names)
    if {"lat", "lon"} <= names and not {"x", "y"} <= names:
        used, (east, north) = ("lon", "lat"), _from_degrees(table, origin)
    elif {"east", "north"} <= names and not {"x", "y"} <= names:
        used, (east, north) = ("east", "north"), _from_grid(table, "east", "north", origin)
    elif {"x", "y"} <= names and utm and _is_utm(table, *(used := ("y", "x") if frame == "ned" else ("x", "y"))):
        east, north = _from_grid(table, *used, origin)
    elif origin:
        raise table.error("an origin is given, but it holds neither latitude and longitude nor UTM. Leave that out.")
    else:
        return table
    if "x" not in used:
        frame = frame or table.frame or ("ned" if "down" in names else _unstated_frame(table))
    columns = {"x (m)": north, "y (m)": east} if frame == "ned" else {"x (m)": east, "y (m)": north}
    if frame == "y-up":
        raise table.error("east, north and height are not a frame with y up. Leave out --frame.")
    if height := next((name for name in ("down", "z") if name in names), None):
        downward = height == "down" or ("x" in used and frame == "ned")
        up = (-1 if downward else 1) * table.column(height, units.LENGTH, gaps=True) - (origin[2:] or [0.0])[0]
        if np.nanmin(up, initial=np.inf) > _HIGH and len(origin) < 3:
            table.notes.append(
                f"Heights of {np.nanmin(up):.0f} m and more are kept. An origin's third value lowers them."
            )
        columns["z (m)"] = -up if frame == "ned" else up
    kept = [i for i, name in enumerate(table.names) if name not in (*used, height)]
    return replace(
        table,
        headings=[*(table.headings[i] for i in kept), *map(parse_heading, columns)],
        values=np.column_stack([table.values[:, kept], *columns.values()]),
        faults=[*(table.faults[i] for i in kept), *[None] * len(columns)],
        frame=frame,
    )


def _unstated_frame(table: Table) -> str:
    if {*ATTITUDE, *QUATERNION} & set(table.names):
        raise table.error(
            "its attitude may be a compass's, clockwise from north, or anticlockwise from east. Give --frame ned for "
            "the first, --frame z-up for the second, or --position-only."
        )
    return "z-up"


def _is_utm(table: Table, easting: str, northing: str) -> bool:
    east, north = (
        np.nanmedian(table.column(name, units.LENGTH, gaps=True, largest=np.inf)) for name in (easting, northing)
    )
    return bool(_EASTINGS[0] <= east <= _EASTINGS[1] and _NORTHINGS[0] <= north <= _NORTHINGS[1])


def _from_degrees(table: Table, origin: Sequence[float]) -> tuple[Array, Array]:
    latitude, longitude = (np.degrees(table.column(name, units.ANGLE, "deg", gaps=True)) for name in ("lat", "lon"))
    if len(bad := np.flatnonzero((np.abs(latitude) > 90) | (np.abs(longitude) > 360))):
        raise table.error(
            f"{latitude[bad[0]]:g}, {longitude[bad[0]]:g} is no latitude and longitude in degrees.", bad[0]
        )
    first = _first(table, latitude, longitude)
    centre = tuple(origin[:2]) or table.origin or first
    which = "the given origin" if origin else "the mission's home" if table.origin else "the first point"
    table.notes.append(f"x is east and y north of {which}, at {centre[0]:.7f}°, {centre[1]:.7f}°.")
    return _east_and_north(table, latitude, longitude, centre)


def _from_grid(table: Table, easting: str, northing: str, origin: Sequence[float]) -> tuple[Array, Array]:
    east, north = (table.column(name, units.LENGTH, gaps=True, largest=10 * LARGEST) for name in (easting, northing))
    if origin:
        from pyproj import Proj  # slow to import

        zone = Proj(proj="utm", zone=int((origin[1] + 180) % 360 // 6) + 1, south=origin[0] < 0, ellps="WGS84")
        table.notes.append(f"Read as UTM in the origin's zone. x is east and y north of {origin[0]}°, {origin[1]}°.")
        longitude, latitude = zone(east, north, inverse=True)
        return _east_and_north(table, latitude, longitude, origin)
    first = _first(table, east, north)
    if first[0] < _EASTINGS[0]:
        return east, north
    table.notes.append(
        f"Read as UTM, and moved to a local origin at its first point, {first[0]:.2f} E, {first[1]:.2f} N."
    )
    return east - first[0], north - first[1]


def _first(table: Table, one: Array, other: Array) -> tuple[float, float]:
    if not len(whole := np.flatnonzero(np.isfinite(one + other))):
        raise table.error("no row has a whole position.")
    return float(one[whole[0]]), float(other[whole[0]])


def _east_and_north(table: Table, latitude: Array, longitude: Array, centre: Sequence[float]) -> tuple[Array, Array]:
    """Distance and bearing from the centre are those on the WGS 84 ellipsoid."""
    from pyproj import Geod  # slow to import

    if not (abs(centre[0]) <= 90 and abs(centre[1]) <= 360):
        raise table.error(f"its origin, {centre[0]:g}, {centre[1]:g}, is no latitude and longitude in degrees.")
    start = np.full(len(latitude), centre[1]), np.full(len(latitude), centre[0])
    bearing, _, distance = Geod(ellps="WGS84").inv(*start, longitude, latitude)
    if len(far := np.flatnonzero(distance > _FARTHEST)):
        raise table.error(
            f"this point is {distance[far[0]] / 1000:.0f} km from the origin. Remove rows with no fix, and check the "
            "origin and the order of latitude and longitude.",
            far[0],
        )
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))
