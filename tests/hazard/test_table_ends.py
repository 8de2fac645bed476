"""Maps from a table that ends within reach, against the plain integral."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.table_ends import about_their_ends
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import box, curves, fault, write_job, zone

LEVELS, PERIODS, END_KM, SIGMA = np.geomspace(0.002, 1, 28), [475, 2475], 100.0, 0.6
BINS, STYLE = ([5.5, 6.5], [0.2, 0.05]), {"planes": [[30, 60, 90, 1]], "depths": [[10, 1]]}
RING, TRACE = box(50.0, 35.0, 50.4, 35.4), [[50.2, 34.9], [50.3, 35.4]]
PLACES = [[50.2, 35.4 + km / 111.195] for km in np.linspace(60, 104, 66).tolist()]


def median(mag, km):
    return 10 ** (0.5 * (mag - 6)) * (0.2 - 0.0015 * km)


def write_table(path, metric):
    magnitudes, km = np.array([5.0, 8.0]), np.array([0.0, END_KM])[:, None, None]
    with h5py.File(path, "w") as file:
        file["Mw"], file["Distances"] = magnitudes, km + 0 * magnitudes
        file["Distances"].attrs["metric"] = metric
        file["IMLs/PGA"], file["Total/PGA"] = median(magnitudes, km), np.full((2, 1, 2), SIGMA)


def table_job(folder, source, metric, reach, vs30_step=0):
    write_table(folder / "t.hdf5", metric)
    sites = pd.DataFrame(PLACES, columns=["lon", "lat"])
    sites.assign(vs30=760 - vs30_step * sites.index).to_csv(folder / "sites.csv", index=False)
    own = {"magnitudes": BINS[0], "rates": BINS[1]}
    on_a_fault = {"dip": 60, "rake": 90, "bottom_km": 15}
    return write_job(
        folder,
        [zone(RING, **own, **STYLE) if source == "zone" else fault(TRACE, **own, **on_a_fault)],
        sites={"file": "sites.csv"},
        models={"T": {"table": "t.hdf5"}},
        gmm={"active_shallow_crust": {"T": 0.7, "BooreEtAl2014": 0.3}},
        hazard={"levels": LEVELS.tolist(), "return_periods": PERIODS, "max_distance_km": reach},
    )


def table_chances(mag, km):
    z = np.log(LEVELS[:, None] / median(mag, km)) / SIGMA
    return np.clip((stats.norm.sf(z) - stats.norm.sf(3)) / (1 - 2 * stats.norm.sf(3)), 0, 1)


def plain_rates(place, ground, source, metric, reach):
    if source == "zone":
        # Cells of 55 by 360 m, as the sites lie to the north.
        lon, lat = (each.ravel() for each in np.mgrid[50.002:50.4:0.004, 35.00025:35.4:0.0005])
        shares = np.cos(np.radians(lat)) / np.cos(np.radians(lat)).sum()
        each = slow.point_scenarios(place, lon, lat, shares, BINS, *STYLE.values())
    else:
        each = slow.fault_scenarios(place, TRACE, BINS, 60, 90, 0, 15, step=0.3)
    counts = (each["rrup"] <= reach) & (each[metric] <= END_KM)
    chances = table_chances(each["mag"][counts], each[metric][counts])
    other = slow.hazard_rates(each, {"BooreEtAl2014": 1}, ["PGA"], LEVELS, reach, conditions=ground)
    return 0.7 * chances @ each["rate"][counts] + 0.3 * other


@pytest.mark.parametrize(
    "source, metric, reach, vs30_step, some, rtol",
    [
        ("zone", "rrup", 100, 0, [0, 45, 55, 57, 58, 59, 61], 0.015),
        ("zone", "rrup", 150, 5, [0, 45, 55, 57, 58, 59, 61], 0.015),
        ("zone", "rjb", 200, 0, [45, 57, 59, 61, 63], 0.015),
        ("fault", "rrup", 150, 0, [45, 52, 55], 0.015),
        # The manual's limit for distances to a rupture's middle, over their last kilometres.
        ("zone", "rhypo", 100, 5, [45, 55, 57, 58, 59], 0.03),
        ("fault", "repi", 100, 0, [45, 49, 51], 0.03),
    ],
)
def test_sites_about_the_end(tmp_path, source, metric, reach, vs30_step, some, rtol):
    job = table_job(tmp_path, source, metric, reach, vs30_step)
    grounds = make_plan(job, {}).calc.sites.select().conditions
    places = [PLACES[i] for i in some]
    expected = [plain_rates(*s, source, metric, reach) for s in zip(places, grounds[some])]
    ours, theirs = (
        maps_from_curves(each, LEVELS[None], PERIODS)[0]
        for each in (curves(job)["rate"][some], np.array(expected))
    )
    counts = theirs > 0.01
    assert counts.sum() >= 5
    np.testing.assert_allclose(ours[counts], theirs[counts], rtol=rtol)


@pytest.mark.parametrize("metric, is_in_reach", [("rrup", False), ("rhypo", True)])
def test_only_an_end_in_reach_costs_anything(tmp_path, metric, is_in_reach):
    (region,) = make_plan(table_job(tmp_path, "zone", metric, 85), {}).calc.regions.values()
    assert bool(about_their_ends(region)) == is_in_reach


def test_sites_off_the_tip_of_a_fault(tmp_path):
    """Each rupture's Rjb is the distance to its nearer end, which is spread evenly."""
    write_table(tmp_path / "t.hdf5", "rjb")
    gaps_km, length_km, bins = [90.0, 95.0, 98.0], 0.7 * 111.195, {6.0: 0.05, 6.8: 0.02}
    law = {"magnitudes": list(bins), "rates": list(bins.values())}
    job = write_job(
        tmp_path,
        [fault([[50.2, 34.7], [50.2, 35.4]], **law, dip=90, rake=0, bottom_km=12)],
        sites={"points": [[50.2, 35.4 + km / 111.195] for km in gaps_km]},
        models={"T": {"table": "t.hdf5"}},
        gmm={"active_shallow_crust": {"T": 1}},
        hazard={"levels": LEVELS.tolist(), "return_periods": PERIODS},
    )
    expected = np.zeros((3, 1, len(LEVELS)))
    for mag, rate in bins.items():
        area = slow.rupture_area(mag, 0)
        starts = (
            (np.arange(20_000) + 0.5) / 20_000 * (length_km - area / min((area / 1.5) ** 0.5, 12))
        )
        for row, km in zip(expected, np.add.outer(gaps_km, starts)):
            row += rate / len(km) * table_chances(mag, km[km <= END_KM]).sum(axis=1)
    ours, theirs = (
        maps_from_curves(each, LEVELS[None], PERIODS)[0] for each in (curves(job)["rate"], expected)
    )
    assert (theirs > 0.01).sum() >= 5
    np.testing.assert_allclose(ours, theirs, rtol=0.015)


def test_both_sets_of_tables_keep_within_the_limit(tmp_path):
    job = table_job(tmp_path, "zone", "rrup", 150)
    (own,) = make_plan(job, {}).method._integrators.values()
    for times in (1.5, 2.1):
        limit = {"compute.table_gb": times * own.wanted_bytes / 1e9}
        plan = make_plan(job, limit)
        assert plan.method.table_bytes() == (2 * own.wanted_bytes if times > 2 else 0)
        assert any("do not fit" in each for each in plan.ledger.warnings) == (times < 2)
