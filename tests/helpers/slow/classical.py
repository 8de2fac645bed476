"""The classical integral, rupture by rupture, with no tables, nodes or merging."""

import numpy as np
import pyproj
import shapely
from scipy import stats

from hazardcube.kernels.scenario import FIELD_NAMES
from hazardcube.pipeline.model.gmm.library import bind_builtin, builtin_models

SPHERE = pyproj.Geod(a=6371.0, b=6371.0)
ROCK = (760.0, 0.0, 41.3, 0.607, 0.0)


def gutenberg_richter(a, b, mmin, mmax, width=0.1):
    lows = np.arange(mmin, mmax - 1e-9, width)
    highs = np.minimum(lows + width, mmax)
    return (lows + highs) / 2, 10 ** (a - b * lows) - 10 ** (a - b * highs)


def rupture_area(mag, rake):
    if abs(rake) <= 45 or abs(rake) >= 135:
        return 10 ** (-3.42 + 0.9 * mag)
    return 10 ** (-3.99 + 0.98 * mag) if rake > 0 else 10 ** (-2.87 + 0.82 * mag)


def offsets(lon, lat, to_lon, to_lat):
    """East and north, in km."""
    azimuth, _, distance = SPHERE.inv(*np.broadcast_arrays(lon, lat, to_lon, to_lat))
    return distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))


def through_the_earth(arc, depth):
    """From the ground to a place `arc` km away and `depth` km down."""
    angle, inner = arc / SPHERE.a, SPHERE.a - depth
    return np.hypot(inner * np.sin(angle), SPHERE.a - inner * np.cos(angle))


def join(parts):
    keys = (*FIELD_NAMES, "rate")
    columns = [np.broadcast_arrays(*(np.atleast_1d(part[key]) for key in keys)) for part in parts]
    return dict(zip(keys, np.hstack(columns).astype(float)))


def point_scenarios(site, lon, lat, shares, bins, planes, depths, top=0.0, bottom=20.0, aspect=1.5):
    east, north = offsets(np.atleast_1d(lon), np.atleast_1d(lat), *site)
    place, parts = np.column_stack([east, north, np.zeros_like(east)]), []
    for mag, rate in zip(*bins):
        for strike, dip, rake, plane_weight in planes:
            s, d = np.radians([strike, dip])
            along, across = (
                np.array([np.sin(s), np.cos(s), 0]),
                np.array([np.cos(s), -np.sin(s), 0]),
            )
            down = across * np.cos(d) + [0, 0, np.sin(d)]
            width = min(np.sqrt(rupture_area(mag, rake) / aspect), (bottom - top) / np.sin(d))
            length = rupture_area(mag, rake) / width
            for depth, depth_weight in depths:
                edge = np.array([0, 0, depth]) - down * width / 2
                edge += down * max(top - edge[2], 0) / np.sin(d)
                edge -= down * max(edge[2] + width * np.sin(d) - bottom, 0) / np.sin(d)
                x, rx = (place - edge) @ along, (place - edge) @ across
                nearest = edge + np.outer(np.clip(x, -length / 2, length / 2), along)
                nearest += np.outer(np.clip((place - edge) @ down, 0, width), down)
                ry0 = np.maximum(abs(x) - length / 2, 0)
                parts.append(
                    {
                        "mag": mag,
                        "rake": rake,
                        "dip": dip,
                        "width": width,
                        "ztor": edge[2],
                        "hypo_depth": depth,
                        "rjb": np.hypot(
                            ry0, np.maximum(np.maximum(-rx, rx - width * np.cos(d)), 0)
                        ),
                        "rrup": through_the_earth(
                            np.hypot(*(place - nearest).T[:2]), nearest[:, 2]
                        ),
                        "rx": rx,
                        "ry0": ry0,
                        "repi": np.hypot(east, north),
                        "rhypo": np.sqrt(east**2 + north**2 + depth**2),
                        "rate": rate * plane_weight * depth_weight * shares,
                    }
                )
    return join(parts)


def area_points(rings, step):
    """The centres of small cells in a polygon, and their shares of its area."""
    polygon = shapely.Polygon(rings[0], rings[1:])
    west, south, east, north = polygon.bounds
    lon, lat = np.meshgrid(
        np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    )
    inside = shapely.contains_xy(polygon, lon, lat)
    weights = np.cos(np.radians(lat[inside]))
    return lon[inside], lat[inside], weights / weights.sum()


def fault_scenarios(site, trace, bins, dip, rake, top, bottom, aspect=1.5, step=1.0):
    """Distances are the least over a mesh of points, 250 m apart, on each rupture."""
    xy = np.column_stack(offsets(*site, *np.transpose(trace)))
    so_far = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    forward = (xy[-1] - xy[0]) / np.linalg.norm(xy[-1] - xy[0])
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    down = np.array([forward[1] * cos, -forward[0] * cos, sin])
    full_length, full_width, parts = so_far[-1], (bottom - top) / sin, []

    def middles(play):
        count = max(int(np.ceil(play / step)), 1)
        return (np.arange(count) + 0.5) * play / count

    for mag, rate in zip(*bins):
        area = rupture_area(mag, rake)
        width = min(np.sqrt(area / aspect), full_width)
        length = min(area / width, full_length)
        width = min(area / length, full_width)
        starts, uppers = middles(full_length - length), top / sin + middles(full_width - width)
        for start in starts:
            along = np.linspace(start, start + length, 2 * int(2 * length) + 3)
            line = np.column_stack([*(np.interp(along, so_far, c) for c in xy.T), 0 * along])
            steps = np.diff(line, axis=0)
            normals = np.cross(steps, down)
            dips = np.degrees(np.arccos(abs(normals[:, 2]) / np.linalg.norm(normals, axis=1)))
            for upper in uppers:
                mesh = (
                    line[:, None]
                    + np.linspace(upper, upper + width, 2 * int(2 * width) + 3)[:, None] * down
                )
                edge, middle = mesh[:, 0, :2], mesh[len(mesh) // 2, mesh.shape[1] // 2]
                ends = edge[0] - 1e4 * steps[0, :2], edge[-1] + 1e4 * steps[-1, :2]
                extended = shapely.LineString([ends[0], *edge, ends[1]])
                k = min(np.hypot(*edge.T).argmin(), len(steps) - 1)
                side = np.sign(steps[k, 0] * edge[k, 1] - steps[k, 1] * edge[k, 0])
                chord = (edge[-1] - edge[0]) / np.linalg.norm(edge[-1] - edge[0])
                parts.append(
                    {
                        "mag": mag,
                        "rake": rake,
                        "dip": dips.mean(),
                        "width": width,
                        "ztor": upper * sin,
                        "hypo_depth": middle[2],
                        "rjb": np.linalg.norm(mesh[..., :2], axis=-1).min(),
                        "rrup": np.linalg.norm(mesh, axis=-1).min(),
                        "rx": side * extended.distance(shapely.Point(0, 0)),
                        "ry0": max(edge[0] @ chord, -edge[-1] @ chord, 0),
                        "repi": np.hypot(*middle[:2]),
                        "rhypo": np.linalg.norm(middle),
                        "rate": rate / len(starts) / len(uppers),
                    }
                )
    return join(parts)


def exceedance(scenarios, model, ims, levels, conditions=ROCK, cut=(-3.0, 3.0)):
    """Probabilities `[im, level, scenario]`."""
    batch = np.array([scenarios[name] for name in (*FIELD_NAMES, "rate")])
    bound = bind_builtin(builtin_models()[model], ims)
    ln_median, sigma = bound.evaluate(batch, batch.shape[1], np.array(conditions, float))[:2]
    z = (np.log(levels)[:, None] - ln_median[:, None]) / sigma[:, None].astype(float)
    lower, upper = stats.norm.sf(cut)
    return np.clip((stats.norm.sf(z) - upper) / (lower - upper), 0.0, 1.0)


def hazard_rates(scenarios, models, ims, levels, max_distance=200.0, **options):
    """`[im, level]`, for `models` that map names to weights."""
    rates = scenarios["rate"] * (scenarios["rrup"] <= max_distance)
    return sum(
        w * exceedance(scenarios, m, ims, levels, **options) @ rates for m, w in models.items()
    )
