"""Seeded jobs of many faults, whose rarest motions are the hardest for a map's steps."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
import support

MODELS = [
    "AbrahamsonEtAl2014", "AkkarEtAlRhyp2014", "AkkarEtAlRjb2014", "BooreEtAl2014",
    "CampbellBozorgnia2008", "CampbellBozorgnia2014", "CauzziEtAl2014", "ChiouYoungs2014",
    "Idriss2014", "KaleEtAl2015Iran", "SadighEtAl1997", "ZhaoEtAl2006Asc",
]  # fmt: skip
REACHES = [300, 300, 200, 120, [[5, 100], [6, 150], [7, 200], [8.5, 300]]]
SITES, BESIDE_A_FAULT = 80, 20


def random_style(random):
    return {"dip": random.uniform(25, 90), "rake": int(random.choice([0, 90, -90]))}


def random_fault(random, margin):
    start = random.uniform([49.8 - margin, 35.0 - margin], [51.2 + margin, 36.2 + margin])
    angle, length = random.uniform(0, 2 * np.pi), random.uniform(0.15, 0.8)
    trace = [start.tolist(), (start + length * np.array([np.cos(angle), np.sin(angle)])).tolist()]
    law = {"b": 0.9, "mmin": 5.5, "mmax": round(random.uniform(6.5, 7.6), 1)}
    law = {"magnitude": random.uniform(6, 7.2)} if random.random() < 0.4 else law
    size = {"bottom_km": random.uniform(12, 22), "slip_rate": 10 ** random.uniform(-1.3, 1)}
    return support.fault(trace, **random_style(random), **size, **law)


def _zone(random):
    ring = support.box(50.2, 35.2, *random.uniform([50.3, 35.3], [51.7, 36.2]).tolist())
    law = {"a": random.uniform(2.5, 4.5), "b": random.uniform(0.8, 1.1), "mmin": 5.0}
    law["mmax"] = round(random.uniform(6, 7.8), 1)
    place = {"strike": random.uniform(0, 360), "depth_km": random.uniform(3, 15)}
    return support.zone(ring, **law, **place, **random_style(random))


def _sites(random, faults):
    places = random.uniform([49.6, 34.8], [51.5, 36.4], (SITES, 2))
    for place in places[:BESIDE_A_FAULT]:
        start, end = np.array(random.choice(faults)["geometry"]["coordinates"])
        place[:] = start + random.random() * (end - start) + random.normal(0, 0.03, 2)
    sites = pd.DataFrame(places, columns=["lon", "lat"])
    is_varied = random.random() < 0.75
    sites["vs30"] = np.exp(random.uniform(5.1, 7.2, SITES)).round() if is_varied else 400.0
    if is_varied and random.random() < 0.5:
        sites[["z1pt0", "z2pt5"]] = random.uniform([10, 1], [900, 7], (SITES, 2))
    return sites


def write_fault_job(seed, folder):
    """Odd seeds have a zone too. With two models, the outer quantiles are each one's own curves."""
    random = np.random.default_rng(seed)
    margin = random.choice([0.0, 1.5])
    features = [random_fault(random, margin) for _ in range(random.choice([1, 3, 9, 14, 30]))]
    _sites(random, features).to_csv(folder / "sites.csv", index=False)
    features += [_zone(random)] * (seed % 2)
    models = random.choice(MODELS, random.choice([1, 2]), replace=False).tolist()
    hazard = {
        "ims": ["PGA", "SA(0.2)", "SA(2.0)"],
        "return_periods": [100, 475, 2475, 10_000],
        "levels": np.geomspace(1e-4, 10, 51).tolist(),
        "max_distance_km": REACHES[random.integers(len(REACHES))],
        "truncation": [3, 3, 2, 2.5, "none"][random.integers(5)],
        "quantiles": [0.16, 0.84] * (len(models) > 1),
    }
    gmm = {"crust": dict.fromkeys(models, 1 / len(models))}
    return support.write_job(folder, features, sites={"file": "sites.csv"}, gmm=gmm, hazard=hazard)
