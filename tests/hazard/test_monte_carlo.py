import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import (
    LAW,
    LEVELS,
    box,
    curves,
    fault,
    feature,
    run_job,
    write_job,
    zone,
)

SITES = {"points": [[50.5, 35.45], [50.1, 35.9], [51.3, 35.0]]}
TREE = {"crust": {"BooreEtAl2014": 0.3, "AbrahamsonEtAl2014": 0.7}}
SOURCES = {
    "area": [
        feature(
            "Polygon", [box(50, 35, 53, 36), box(50.3, 35.3, 50.7, 35.7)], **LAW, dip=45, rake=90
        )
    ],
    "points": [
        feature("Point", [50.1 + i / 10, 35.4], **LAW | {"b": 1 + i / 20}, strike=30)
        for i in range(5)
    ],
    "faults": [
        fault(),
        fault([[51, 35.2], [50.2, 35.0]], dip=90, rake=0, bottom_km=12, magnitude=6.5, rate=0.01),
    ],
    "discs": [
        feature("Point", SITES["points"][0], **LAW, radius_km=150),
        feature("Point", SITES["points"][1], **LAW, radius_km=150, distances=[12, 40, 40, 130]),
    ],
}


def assert_counts_are_poisson(rates, expected, years):
    counts, means = rates * years, expected * years
    assert (means > 10_000).any()
    # One per cent is left for the classical kernel's own discretisation.
    assert (abs(counts - means) < 4.5 * np.sqrt(means) + 0.01 * means + 1).all()


@pytest.mark.parametrize("kind", SOURCES)
def test_counts_converge_to_the_classical_rates(tmp_path, kind):
    job = write_job(tmp_path, SOURCES[kind], sites=SITES, gmm=TREE, monte_carlo={"years": 1e7})
    assert_counts_are_poisson(curves(job, method="monte-carlo")["rate"], curves(job)["rate"], 1e7)


def test_counts_converge_to_the_mean_of_a_logic_tree(tmp_path):
    tree = {"branch_sets": [{"parameter": "mmax", "values": [6, 7.5], "weights": [0.7, 0.3]}]}
    job = write_job(
        tmp_path, sites=SITES, logic_tree=tree, monte_carlo={"years": 5e6}, hazard={"truncation": 1}
    )
    assert_counts_are_poisson(curves(job, method="monte-carlo")["rate"], curves(job)["rate"], 5e6)


@pytest.mark.parametrize("reach", [200, [[4, 60], [7.5, 250]]])
def test_tables_count_what_the_models_give_and_in_any_tile(tmp_path, reach):
    """One point, seen from all sides and distances, so that no error is averaged away."""
    random = np.random.default_rng(0)
    offsets = np.geomspace(0.03, 2.3, 64) * np.exp(2j * np.pi * random.random(64))
    rows = [f"{50 + z.real},{35 + z.imag},{(300, 760)[i % 2]}" for i, z in enumerate(offsets)]
    (tmp_path / "sites.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    law = {"a": 4.5, "b": 1.0, "mmin": 4.5, "mmax": 6.5}
    job = write_job(
        tmp_path,
        [feature("Point", [50, 35], **law, strike=25, dip=40, rake=90)],
        sites={"file": "sites.csv"},
        gmm=TREE,
        method="monte-carlo",
        monte_carlo={"years": 1e5},
        hazard={"ims": ["PGA", "SA(1.0)"], "max_distance_km": reach},
    )
    plan = make_plan(job, {})
    assert plan.method.table_bytes() > 0
    sites = plan.calc.sites.select()
    counts = plan.method.compute(sites)["rate"] * 1e5
    exact = curves(job, **{"compute.table_gb": 0})["rate"] * 1e5
    assert (counts != exact).any() and exact[-20:].max() > 1000
    # The events and their epsilons are the same, which leaves little noise.
    assert (abs(counts - exact) <= 0.01 * exact + np.sqrt(exact) + 2).all()
    np.testing.assert_allclose(counts.sum(axis=0), exact.sum(axis=0), rtol=0.003, atol=10)
    np.testing.assert_array_equal(plan.method.compute(sites[40:45])["rate"] * 1e5, counts[40:45])


def test_the_saved_catalogue_is_the_one_counted(tmp_path):
    """Without scatter, a plain count over the saved events must give the same numbers."""
    settings = {"years": 20_000, "scatter": False, "save_catalogue": True, "timing": "regular"}
    source = zone(**LAW, strike=10, dip=70, rake=90, depth_km=9)
    cube = run_job(tmp_path, [source], sites=SITES, method="monte-carlo", monte_carlo=settings)
    events = pd.read_csv(tmp_path / "out" / "synthetic-catalogue.csv")
    count = round(20_000 * (10**-1.5 - 10**-3.5))
    np.testing.assert_allclose(np.sort(events.year), np.arange(count) * 20_000 / count, atol=1e-4)
    assert shapely.contains_xy(
        shapely.box(49.999, 34.999, 51.001, 36.001), events.longitude, events.latitude
    ).all()
    for index, site in enumerate(SITES["points"]):
        counts = 0
        for magnitude, some in events.groupby("magnitude"):
            places = some.longitude.to_numpy(), some.latitude.to_numpy()
            scenarios = slow.point_scenarios(
                site, *places, 1.0, ([magnitude], [1.0]), [[10, 70, 90, 1]], [[9, 1]]
            )
            counts += slow.hazard_rates(
                scenarios, {"BooreEtAl2014": 1}, ["PGA"], LEVELS, cut=(-1e-7, 1e-7)
            )
        np.testing.assert_allclose(cube.rate[..., index] * 20_000, counts, atol=1.01)


def test_saved_fault_events_lie_on_the_fault(tmp_path):
    source = fault([[50, 35], [50, 35.5]], dip=45, rake=90, bottom_km=15, magnitude=6, rate=0.01)
    run_job(
        tmp_path, [source], sites=SITES, method="monte-carlo", monte_carlo={"save_catalogue": True}
    )
    events = pd.read_csv(tmp_path / "out" / "synthetic-catalogue.csv")
    east_km = (events.longitude - 50) * 111.195 * np.cos(np.radians(events.latitude))
    assert len(events) > 300 and events.latitude.between(35, 35.5).all()
    np.testing.assert_allclose(east_km, events.depth, atol=0.02)


def test_the_standard_error_is_the_spread_over_seeds(tmp_path):
    job = write_job(tmp_path, sites=SITES, method="monte-carlo")
    results = [curves(job, **{"monte_carlo.seed": seed}) for seed in range(150)]
    maps = [maps_from_curves(result["rate"], np.array([LEVELS]), [475])[0] for result in results]
    errors = np.mean([result["hazard_error"] for result in results], axis=0)
    np.testing.assert_allclose(errors, np.std(maps, axis=0), rtol=0.2)


def test_memory_does_not_grow_with_the_years(tmp_path):
    job, peaks = write_job(tmp_path, sites=SITES, method="monte-carlo"), []
    for years in (1e3, 1e7, 1e8):  # the first loads the kernels
        tracemalloc.start()
        curves(job, **{"monte_carlo.years": years})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_short_catalogue_is_warned_of_with_the_length_needed(tmp_path):
    job = write_job(tmp_path, method="monte-carlo", monte_carlo={"years": 5000})
    assert "Set monte_carlo.years = 47500 or more" in check(job).warnings[0]


def test_quantiles_are_refused(tmp_path):
    with pytest.raises(InputError, match="monte-carlo method gives no quantiles"):
        check(write_job(tmp_path, method="monte-carlo", hazard={"quantiles": [0.5]}))
