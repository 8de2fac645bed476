"""Seeded jobs of a few zones or hot spots, where nothing averages the errors of the nodes."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from fault_jobs import MODELS, REACHES, random_style

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
import support

CENTRE, SITES, POINTS = np.array([50.5, 35.5]), 80, 400


def _outline(random, middle):
    """A star of 10 to 300 km across, which may be drawn out."""
    radius = np.exp(random.uniform(np.log(0.06), np.log(1.5)))
    turns = 2 * np.pi * (np.arange(6) + random.uniform(0, 0.8, 6)) / 6
    places = random.uniform(0.6, 1, 6) * (
        np.cos(turns) + 1j * random.uniform(0.3, 1) * np.sin(turns)
    )
    places *= radius * np.exp(2j * np.pi * random.random())
    return shapely.Polygon(middle + np.column_stack([places.real, places.imag]))


def _law(random):
    if random.random() < 0.4:
        return {"magnitude": random.uniform(5.5, 8.2), "rate": 10 ** random.uniform(-3, -1)}
    law = {"b": random.uniform(0.7, 1.2), "mmin": 5.0, "mmax": round(random.uniform(6, 8.3), 1)}
    return law | {"rate": 10 ** random.uniform(-2, 0), "bin_width": 0.2}


def _ruptures(random):
    style = random_style(random) | {"depth_km": random.uniform(3, 18)}
    return style | ({"strike": random.uniform(0, 360)} if random.random() < 0.7 else {})


def _source(random, outline, path):
    keys = _law(random) | _ruptures(random)
    if random.random() < 0.75:
        ring = np.array(outline.exterior.coords).tolist()
        return {"file": support.write_features(path, [support.zone(ring, **keys)])}
    west, south, east, north = outline.bounds
    step = np.sqrt(outline.area / POINTS)
    lon, lat = np.mgrid[west:east:step, south:north:step].reshape(2, -1)
    points = pd.DataFrame({"lon": lon, "lat": lat})[shapely.contains_xy(outline, lon, lat)]
    shares = np.exp(random.normal(0, 0.5, len(points)))
    points["rate"] = keys.pop("rate") * shares / shares.sum()
    points.to_csv(path.with_suffix(".csv"), index=False)
    return keys | {"file": path.with_suffix(".csv").name}


def _sites(random, outlines):
    """From the sources' edges to beyond their reach, and mostly near."""
    corners = [
        random.choice(outlines).exterior.interpolate(random.random(), True) for _ in range(SITES)
    ]
    away = np.exp(
        random.uniform(np.log(0.02), np.log(3), SITES) + 2j * np.pi * random.random(SITES)
    )
    places = shapely.get_coordinates(corners) + np.column_stack([away.real, away.imag])
    sites = pd.DataFrame(places, columns=["lon", "lat"])
    is_varied = random.random() < 0.5
    sites["vs30"] = np.exp(random.uniform(5.1, 7.2, SITES if is_varied else 1)).round() * np.ones(
        SITES
    )
    if is_varied and random.random() < 0.5:
        sites[["z1pt0", "z2pt5"]] = random.uniform([10, 1], [900, 7], (SITES, 2))
    return sites


def write_zone_job(seed, folder):
    random = np.random.default_rng([1, seed])
    middles = CENTRE + random.normal(0, 0.7, (random.choice([1, 1, 2, 4]), 2))
    outlines = [_outline(random, middle) for middle in middles]
    sources = [_source(random, each, folder / f"{i}.geojson") for i, each in enumerate(outlines)]
    return _write_job(random, folder, sources, outlines)


def write_hot_spot_job(seed, folder):
    """A smoothed grid: Gaussian hot spots of 4 to 60 km on an even background."""
    random = np.random.default_rng([2, seed])
    step = random.choice([0.05, 0.1, 0.1, 0.2])
    x, y = np.mgrid[-2.5:2.5:step, -2.5:2.5:step].reshape(2, -1)
    rates, outlines = np.full(len(x), 10 ** random.uniform(-1.5, 0.5) / len(x)), []
    for east, north in random.normal(0, 0.8, (random.choice([1, 1, 3, 10]), 2)):
        sigma = np.exp(random.uniform(np.log(0.04), np.log(0.55)))
        shares = np.exp(-((0.81 * (x - east)) ** 2 + (y - north) ** 2) / (2 * sigma**2))
        rates += 10 ** random.uniform(-2, 0) * shares / shares.sum()
        outlines.append(shapely.Point(CENTRE[0] + east, CENTRE[1] + north).buffer(sigma))
    b = random.uniform(0.75, 1.15) + (random.random() < 0.15) * 0.1 * np.sin(x + 2 * y)
    points = pd.DataFrame({"lon": CENTRE[0] + x, "lat": CENTRE[1] + y, "rate": rates, "b": b})
    points.to_csv(folder / "grid.csv", index=False)
    law = {"mmin": 5.0, "mmax": round(random.uniform(6.4, 8.2), 1), "bin_width": 0.2}
    return _write_job(random, folder, [{"file": "grid.csv"} | law | _ruptures(random)], outlines)


def _write_job(random, folder, sources, outlines):
    _sites(random, outlines).to_csv(folder / "sites.csv", index=False)
    models = random.choice(MODELS, random.choice([1, 2]), replace=False).tolist()
    hazard = {
        "ims": ["PGA", "SA(0.2)", "SA(2.0)"],
        "return_periods": [100, 475, 2475, 10_000],
        "levels": np.geomspace(1e-4, 10, 51).tolist(),
        "max_distance_km": REACHES[random.integers(len(REACHES))],
        "truncation": [3, 3, 2, 2.5, "none"][random.integers(5)],
    }
    gmm = {"crust": dict.fromkeys(models, 1 / len(models))}
    tables = {"sources": sources, "sites": {"file": "sites.csv"}, "gmm": gmm, "hazard": hazard}
    return support.write_job(folder, **tables)
