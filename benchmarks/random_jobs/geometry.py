"""Outlines and surfaces. They are small, so that the engine's meshes can be fine."""

import math

from .dice import Dice
from .draft import Draft, Place, tag, words

SPACING = 'spacing="1.0"'  # of the mesh of a surface in a logic tree


def spot(dice: Dice, job: Draft, ahead_km: float = 0.0, right_km: float = 0.0) -> Place:
    """A place in the frame of one source, which has its own middle and strike."""
    strike = math.radians(dice.number("strike", 0, 360, 0))
    east = dice.number("east", -15, 15) + ahead_km * math.sin(strike) + right_km * math.cos(strike)
    north = dice.number("north", -15, 15) + ahead_km * math.cos(strike)
    return job.place(east, north - right_km * math.sin(strike))


def _line(points: list) -> str:
    return tag("gml:LineString", tag("gml:posList", words(points)))


def layer(top_km: float, bottom_km: float) -> str:
    return tag("upperSeismoDepth", top_km) + tag("lowerSeismoDepth", bottom_km)


def polygon(dice: Dice, job: Draft) -> str:
    count, corners = dice.pick("corners", (4, 3, 6)), []
    for index in range(count):
        radius_km, angle = dice.number(f"radius{index}", 4, 9), 2.0 * math.pi * index / count
        corners.append(spot(dice, job, radius_km * math.cos(angle), radius_km * math.sin(angle)))
    corners = corners[:: dice.pick("turning", (1, -1))] * 2
    ring = tag("gml:posList", words(corners[: count + dice.chance("closed", 0.3)]))
    return tag("gml:Polygon", tag("gml:exterior", tag("gml:LinearRing", ring)))


def _trace(dice: Dice) -> list[tuple[float, float]]:
    half_km = dice.number("half length", 6, 9)
    bend = [(dice.number("bend at", -2, 2), dice.number("bend by", -2, 2))]
    return [(-half_km, 0.0), *bend * dice.chance("bent", 0.4), (half_km, 0.0)]


def _section(dice: Dice) -> tuple[float, float, float]:
    """Dip, top and bottom."""
    dip = dice.number("dip", 25, 85, 0) if dice.chance("dips", 0.75) else 90.0
    top_km = dice.number("top", 1, 6, 1) if dice.chance("buried", 0.6) else 0.0
    return dip, top_km, round(top_km + dice.number("width", 6, 9) * math.sin(math.radians(dip)), 1)


def simple_surface(dice: Dice, job: Draft) -> str:
    dip, top_km, bottom_km = _section(dice)
    trace = _line([spot(dice, job, *point) for point in _trace(dice)])
    return tag("simpleFaultGeometry", trace, tag("dip", dip), layer(top_km, bottom_km))


def _edge(dice: Dice, job: Draft, trace: list, down: float, taper: float = 0.0) -> list:
    """`down` is its share of the width, which grows by `taper` towards one end."""
    dip, top_km, bottom_km = _section(dice)
    slope, points = math.tan(math.radians(min(dip, 85.0))), []
    for ahead_km, right_km in trace:
        below_km = (bottom_km - top_km) * down * (1.0 + taper * ahead_km / trace[-1][0])
        place = spot(dice, job, ahead_km, right_km + below_km / slope)
        points.append((*place, round(top_km + below_km, 3)))
    return points


def complex_surface(dice: Dice, job: Draft) -> str:
    taper = dice.pick("taper", {0.0: 3, 0.25: 1, -0.25: 1})
    if taper < 0.0 and not dice.allows("a complex fault that narrows"):
        taper = 0.0
    edges = [("faultTopEdge", 0.0), ("intermediateEdge", 0.4), ("faultBottomEdge", 1.0)]
    edges = edges[:: 1 if dice.chance("three edges", 0.4) else 2]
    lines = (tag(name, _line(_edge(dice, job, _trace(dice), down, taper))) for name, down in edges)
    return tag("complexFaultGeometry", *lines)


def kite_surface(dice: Dice, job: Draft, ahead_km: float = 0.0) -> str:
    trace = [(ahead + ahead_km, right) for ahead, right in _trace(dice)]
    profiles = zip(_edge(dice, job, trace, 0.0), _edge(dice, job, trace, 1.0))
    return tag("kiteSurface", *(tag("profile", _line(list(each))) for each in profiles))


def gridded_surface(dice: Dice, job: Draft) -> str:
    trace = [(ahead_km, 0.0) for ahead_km in (-6, -2, 2, 6)]
    rows = [_edge(dice, job, trace, down) for down in (0.0, 0.5, 1.0)]
    return tag("griddedSurface", tag("gml:posList", words(rows)))


def hypocentre(dice: Dice, job: Draft) -> str:
    [(lon, lat, depth)] = _edge(dice, job, [(-3.0, 0.0)], 0.7)
    return tag("hypocenter", lon=lon, lat=lat, depth=depth)


def plane(dice: Dice, job: Draft) -> str:
    ends = [_trace(dice)[0], _trace(dice)[-1]]
    points = _edge(dice, job, ends, 0.0) + _edge(dice, job, ends, 1.0)
    names = ("topLeft", "topRight", "bottomLeft", "bottomRight")
    corners = (tag(name, lon=x, lat=y, depth=z) for name, (x, y, z) in zip(names, points))
    return tag("planarSurface", *corners)


def planes(dice: Dice, job: Draft) -> str:
    """One, or two in a row that turn a little."""
    if not dice.chance("two planes", 0.5):
        return plane(dice, job)
    names, found = ("topLeft", "topRight", "bottomLeft", "bottomRight"), ""
    dip, top_km, bottom_km = _section(dice)
    across_km = (bottom_km - top_km) / math.tan(math.radians(dip))
    for start_km, turn in ((-12.0, 0.0), (1.0, math.radians(dice.number("turn", -25, 25)))):
        cos, sin = math.cos(turn), math.sin(turn)
        corners = [
            (*spot(dice, job, start_km + along * cos - right * sin, along * sin + right * cos), z)
            for right, z in ((0.0, top_km), (across_km, bottom_km))
            for along in (0.0, 12.0)
        ]
        inner = (tag(name, lon=x, lat=y, depth=z) for name, (x, y, z) in zip(names, corners))
        found += tag("planarSurface", *inner)
    return found
