"""Maps of few sources, on which accuracy costs most beside the first release."""

import numpy as np
import pandas as pd
from fault_jobs import random_fault, random_style, support

WIDE = {"bounds": [47.5, 32.5, 53.5, 38.5], "spacing": 0.05}


def _write(folder, features=None, grid=WIDE, periods=(475, 2475), **tables):
    hazard = {"ims": ["PGA", "SA(0.2)", "SA(1.0)"], "return_periods": periods}
    gmm = {"crust": {"BooreEtAl2014": 0.5, "ChiouYoungs2014": 0.5}}
    path = support.write_job(folder, features, grid=grid, gmm=gmm, hazard=hazard, **tables)
    # The first release has no `spare_seconds`, and a map takes none.
    path.write_text(path.read_text().partition("\ncompute =")[0])
    return path


def active_faults(folder):
    """Faults of one magnitude, so active that most sites' maps are read near a curve's end."""
    random, features = np.random.default_rng(0), []
    for _ in range(14):
        trace = random_fault(random, 0.0)["geometry"]["coordinates"]
        law = {"magnitude": random.uniform(6, 7), "rate": 0.02}
        features.append(support.fault(trace, **random_style(random), bottom_km=15, **law))
    grid = {"bounds": [49.5, 34.6, 51.5, 36.6], "spacing": 0.025}
    return _write(folder, features, grid, (475, 2475, 10_000))


def weak_zone(folder):
    """Its rate is near a return period's, so many sites are on a plateau."""
    return _write(folder, [support.zone(**support.LAW | {"a": 2.4})])


def weak_fault(folder):
    """Likewise."""
    return _write(folder, [support.fault(**support.FAULT | {"a": 2.8})])


def b_value_at_each_point(folder):
    random = np.random.default_rng(0)
    lon, lat = (axis.ravel() for axis in np.mgrid[49.5:51.5:0.1, 34.5:36.5:0.1])
    laws = {"a": random.normal(1.5, 0.3, len(lon)), "b": random.uniform(0.9, 1.1, len(lon))}
    pd.DataFrame({"lon": lon, "lat": lat} | laws).to_csv(folder / "grid.csv", index=False)
    return _write(folder, sources=[{"file": "grid.csv", "mmin": 5, "mmax": 7}])


WRITERS = active_faults, weak_zone, weak_fault, b_value_at_each_point
