"""How far default maps lie from converged ones, for return periods of up to 10,000 years.

    python benchmarks/convergence.py [JOB ... | random | faults | zones | hot-spots | fuzzy]

Whole maps at seeded sites, and seeded jobs of faults, zones or hot spots, are compared with the
listed route at a third of every step. So are fuzzy runs of some of those jobs: at α = 1 with the
classical method, and their bounds with their own. Random jobs are compared with the plain
implementations of the tests. Motions under 0.01 g do not count.
"""

import itertools
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from engine import folder_of
from fault_jobs import write_fault_job
from zone_jobs import write_hot_spot_job, write_zone_job

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.numerical_error import LEAST_MOTION_G
from hazardcube.pipeline.job.plan import make_plan

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
import support
from slow import classical as slow

PERIODS, SITES = [100, 475, 2475, 10_000], 200
BOUNDS = {
    "iran-full": None,
    "png-2016": [141, -12, 156, -1],
    "canada-2015-west": [-134, 48, -114, 56],
    "brazil-2014": [-60, -30, -35, -3],
}
MODELS = [
    "AbrahamsonEtAl2014", "AkkarEtAlRhyp2014", "BooreEtAl2014", "CampbellBozorgnia2014",
    "ChiouYoungs2014", "Idriss2014", "KaleEtAl2015Iran", "SadighEtAl1997", "ZhaoEtAl2006Asc",
]  # fmt: skip
RANDOM_JOBS, SITES_OF_EACH, SEEDED_JOBS = 20, 3, 200
WRITERS = {"faults": write_fault_job, "zones": write_zone_job, "hot-spots": write_hot_spot_job}
FINER = {"compute.refinement": 3, "compute.table_gb": 0}
EVERY_MAGNITUDE = {"compute.refinement": 4}  # or knots of 0.025, where they are over 128
WIDTHS = {"magnitude": 0.2, "distance_km": 3, "mmax": 0.3}
FUZZY = {"method": "fuzzy", "fuzzy": WIDTHS | {"alphas": [0, 0.25, 0.5, 0.75, 1]}}
FUZZY_JOBS, BOUNDED_SITES = 40, 10  # of each kind, and of each job


def errors(found, expected, levels):
    """Each site's largest in percent, and its largest off plateaus.

    Sites with no motion that counts are left out.
    """
    (ours, _), (theirs, flags) = (maps_from_curves(c, levels, PERIODS) for c in (found, expected))
    counts = (flags == 0) & (theirs >= LEAST_MOTION_G)
    percent = np.where(counts, 100 * abs(ours / np.maximum(theirs, 1e-30) - 1), 0.0)
    rarer = maps_from_curves(expected, levels, [1.01 * period for period in PERIODS])[0]
    off_plateaus = percent * (rarer < 1.02 * theirs)  # 1% of rate is under 2% of motion
    largest = [each.reshape(len(found), -1).max(axis=1) for each in (percent, off_plateaus)]
    return np.array(largest)[:, counts.reshape(len(found), -1).any(axis=1)]


def of_map(job):
    grid = {"grid": {"bounds": BOUNDS[job], "spacing": 0.1}} if BOUNDS[job] else {}
    grid |= {"hazard.return_periods": PERIODS}
    default, fine = (make_plan(folder_of(job) / "job.ini", grid | more) for more in ({}, FINER))
    sites = default.calc.sites.select()
    sites = sites[np.random.default_rng(0).choice(len(sites), SITES, replace=False)]
    found, expected = (plan.method.compute(sites)["rate"] for plan in (default, fine))
    return errors(found, expected, default.calc.levels)


def of_random_job(seed, folder):
    """A grid of points and a bent fault; on rock for even seeds, and on varied ground for odd."""
    random, ims = np.random.default_rng(seed), ["PGA", "SA(1.0)"]
    models = dict.fromkeys(random.choice(MODELS, 2, replace=False).tolist(), 0.5)
    law = {"b": random.uniform(0.7, 1.2), "mmin": 5.0, "mmax": random.uniform(6.5, 7.8)}
    planes = [[random.uniform(0, 360), random.uniform(30, 90), random.choice([0, 90, -90.0]), 1]]
    depths = [[random.uniform(2, 9), 0.4], [random.uniform(9, 19), 0.6]]
    step = random.choice([0.05, 0.1])
    lon, lat = (axis.ravel() for axis in np.mgrid[49.5:51.5:step, 34.5:36.3:step])
    a = random.uniform(3.5, 5) + random.normal(0, 0.3, len(lon)) - np.log10(len(lon))
    pd.DataFrame({"lon": lon, "lat": lat, "a": a}).to_csv(folder / "grid.csv", index=False)
    trace = (np.linspace([50.3, 35.2], [50.7, 35.5], 4) + random.normal(0, 0.02, (4, 2))).tolist()
    shape = {"dip": random.uniform(35, 85), "rake": 90, "top_km": 1, "bottom_km": 15}
    bins = slow.gutenberg_richter(random.uniform(2, 3.5), 0.9, 6.0, 7.2, 0.2)
    line = support.fault(trace, **shape, magnitudes=bins[0].tolist(), rates=bins[1].tolist())
    sites = pd.DataFrame(
        random.uniform([49.7, 34.6], [51.7, 36.2], (70, 2)), columns=["lon", "lat"]
    )
    sites["vs30"] = np.exp(random.uniform(*np.log([180, 1200]), 70)).round() if seed % 2 else 760.0
    sites[["z1pt0", "z2pt5"]] = random.uniform(
        [10, 0.3], [700, 5], (70 if seed % 2 else 1, 2)
    ) * np.ones((70, 1))
    sites.to_csv(folder / "sites.csv", index=False)
    sources = [
        {"file": "grid.csv", "planes": planes, "depths": depths, "bin_width": 0.2} | law,
        {"file": support.write_features(folder / "fault.geojson", [line])},
    ]
    tables = {"sites": {"file": "sites.csv"}, "gmm": {"crust": models}, "hazard": {"ims": ims}}
    plan = make_plan(support.write_job(folder, sources=sources, **tables), {})
    some, expected = plan.calc.sites.select()[:SITES_OF_EACH], []
    for site, ground in zip(zip(some.lon, some.lat), some.conditions):
        own_bins = slow.gutenberg_richter(0.0, *law.values(), 0.2)
        both = (
            slow.point_scenarios(site, lon, lat, 10**a, own_bins, planes, depths),
            slow.fault_scenarios(site, trace, bins, *shape.values()),
        )
        expected.append(
            slow.hazard_rates(slow.join(both), models, ims, support.LEVELS, conditions=ground)
        )
    return errors(plan.method.compute(some)["rate"], np.array(expected), plan.calc.levels)


def of_random_jobs():
    with tempfile.TemporaryDirectory() as folder:
        return np.hstack([of_random_job(seed, Path(folder)) for seed in range(RANDOM_JOBS)])


def of_seeded_job(write, seed):
    """In the mean, and in the quantiles if it has any."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        job = write(seed, Path(folder))
        plans = [make_plan(job, more) for more in ({}, FINER)]
    found, expected = (plan.method.compute(plan.calc.sites.select()) for plan in plans)
    return {name: errors(found[name], expected[name], plans[0].calc.levels) for name in found}


def of_seeded_jobs(kind):
    with ProcessPoolExecutor() as pool:
        jobs = list(pool.map(partial(of_seeded_job, WRITERS[kind]), range(SEEDED_JOBS)))
    for label, name in ((kind, "rate"), ("their quantiles", "rate_quantile")):
        if found := [job[name] for job in jobs if name in job]:
            yield label, np.hstack(found)


def of_fuzzy_job(write, seed):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        job = write(seed, Path(folder))
        ways = FUZZY, FINER, FUZZY | FINER | EVERY_MAGNITUDE
        fuzzy, crisp, finer = (make_plan(job, way | {"hazard.quantiles": []}) for way in ways)
    sites, levels = fuzzy.calc.sites.select(), fuzzy.calc.levels
    found, bounds = fuzzy.method.compute(sites), finer.method.compute(sites[:BOUNDED_SITES])
    ours, theirs = (
        np.stack([each[side][:BOUNDED_SITES] for side in ("rate_lower", "rate_upper")], axis=1)
        for each in (found, bounds)
    )
    at_the_peak = errors(found["rate_upper"][:, -1], crisp.method.compute(sites)["rate"], levels)
    return at_the_peak, *(errors(ours[:, :, a], theirs[:, :, a], levels) for a in (0, slice(1, -1)))


def of_fuzzy_jobs():
    jobs = itertools.product(WRITERS.values(), range(FUZZY_JOBS))
    with ProcessPoolExecutor() as pool:
        found = zip(*pool.map(of_fuzzy_job, *zip(*jobs)))
    return zip(("fuzzy at α = 1", "fuzzy at α = 0", "fuzzy between"), map(np.hstack, found))


def results(names):
    for name in names:
        if name in WRITERS:
            yield from of_seeded_jobs(name)
        elif name == "fuzzy":
            yield from of_fuzzy_jobs()
        else:
            yield name, of_random_jobs() if name == "random" else of_map(name)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    missed, names = [], sys.argv[1:] or [*BOUNDS, "random", *WRITERS, "fuzzy"]
    for name, (percent, off_plateaus) in results(names):
        middle, most, worst = np.percentile(percent, [50, 95, 100])
        missed += [name] * bool(most > 0.5 or worst > 1.5)
        print(
            f"{name}, {len(percent)} sites: median {middle:.2f}%, 95% within {most:.2f}% (0.5), "
            f"largest {worst:.2f}% (1.5); {(percent > 1.5).sum()} over. Off plateaus: largest "
            f"{off_plateaus.max():.2f}%; {(off_plateaus > 1.5).sum()} over",
            flush=True,
        )
    raise SystemExit(f"Missed: {', '.join(missed)}" if missed else 0)
