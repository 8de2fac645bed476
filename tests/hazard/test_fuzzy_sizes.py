"""α-cuts whose ruptures follow the magnitude, against brute force over the slow integral."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from hazardcube.kernels.fuzzy.extremes import joint_extremes
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.fuzzy import groups, joint
from hazardcube.pipeline.hazard.fuzzy.magnitudes import JointCandidates, Sizing
from hazardcube.pipeline.hazard.fuzzy.widths import SourceCuts
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter
from hazardcube.pipeline.model.sources.reach import Reach
from slow import classical as slow
from slow import fuzzy as brute
from support import (
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    box,
    curves,
    fault,
    feature,
    write_job,
    zone,
)

MODELS = {"AbrahamsonEtAl2014": 0.4, "BooreEtAl2014": 0.3, "ChiouYoungs2014": 0.3}
WIDTHS = {"magnitude": 0.2, "distance_km": 4, "b_value": 0.1, "mmax": 0.2}
LAW = {"a": 4.0, "b": 1.0, "mmin": 5.8, "mmax": 6.8}
GROUND = {"z1pt0": 41.3, "z2pt5": 0.607}
PLANE = [0, 40, 90, 1]


def cuts(folder, source, fuzzy, models=MODELS, **tables):
    """`[site, side, alpha, level]`."""
    job = write_job(folder, [source], gmm={"crust": models}, method="fuzzy", fuzzy=fuzzy, **tables)
    found = curves(job)
    return np.stack([found["rate_lower"], found["rate_upper"]], axis=1)[:, :, :, 0]


def widths_at(alpha):
    return np.array(list(WIDTHS.values())) * (1 - alpha)


@pytest.mark.parametrize("bounds", ["joint", "termwise"])
def test_a_fuzzy_magnitude_bounds_the_same_fault_at_its_ends(tmp_path, bounds):
    def rates(magnitude, **tables):
        source = fault(
            [[52, 35.8], [51.1, 35.88]], dip=50, rake=90, bottom_km=15, magnitude=magnitude,
            rate=0.01,
        )  # fmt: skip
        sites, gmm = {"points": [[51.6, 35.95]]}, {"crust": MODELS}
        return curves(write_job(tmp_path, [source], sites=sites, gmm=gmm, **tables))

    fuzzy = {"magnitude": 0.3, "alphas": [0, 1], "bounds": bounds}
    found, larger = rates(6.3, method="fuzzy", fuzzy=fuzzy), rates(6.6)["rate"]
    assert_motions_agree(found["rate_upper"][:, 0], larger, 0.002, 1e-5)
    assert_motions_agree(found["rate_lower"][:, 0], rates(6.0)["rate"], 0.003, 1e-5)
    papers = rates(6.3, method="fuzzy", fuzzy=fuzzy | {"rupture_size": "crisp"})
    assert papers["rate_upper"][0, 0, 0, 16] < 0.8 * larger[0, 0, 16]


def test_a_site_beyond_the_end_of_a_fault_that_its_ruptures_fill(tmp_path):
    def source(offset):
        law = {"a": 4.0 + offset, "b": 1.0, "mmin": 6.0 + offset, "mmax": 7.2 + offset}
        return fault([[50, 35], [50, 35.4]], **law, dip=45, rake=90, bottom_km=16)

    sites = {"points": [[50.08, 35.43], [50.1, 34.96]]}
    found = cuts(tmp_path, source(0.0), {"magnitude": 0.25}, sites=sites)
    for cut in (1, 8):
        larger = [source(0.25 * (1 - cut / 10))]
        job = write_job(tmp_path, larger, gmm={"crust": MODELS}, sites=sites)
        assert_motions_agree(found[:, 1, cut], curves(job)["rate"], 0.003, 1e-5)


def test_a_point_beside_its_hanging_wall(tmp_path):
    sites = (np.random.default_rng(1).normal(0, 0.07, (3, 2)) + [50.03, 35.0]).tolist()
    source = feature("Point", [50, 35], **LAW, planes=[PLANE], depth_km=7)
    found = cuts(tmp_path, source, WIDTHS, sites={"points": sites, **GROUND})
    for site, ours in zip(sites, found):
        ruptures = partial(slow.point_scenarios, site, 50, 35, 1.0, planes=[PLANE], depths=[[7, 1]])
        expected = brute.bounds(ruptures, LAW, MODELS, LEVELS, widths_at(0), (5, 17, 3, 5))
        assert_motions_agree(ours[:, 0], expected, 0.005, 1e-5)


def test_each_bin_takes_its_own_magnitude_termwise(tmp_path):
    site, source = [50.04, 35.0], feature("Point", [50, 35], **LAW, planes=[PLANE], depth_km=7)
    fuzzy = {"magnitude": 0.4, "bounds": "termwise", "alphas": [0, 0.5, 1]}
    found = cuts(tmp_path, source, fuzzy, sites={"points": [site], **GROUND})
    ruptures = partial(slow.point_scenarios, site, 50, 35, 1.0, planes=[PLANE], depths=[[7, 1]])
    expected = brute.bounds(ruptures, LAW, MODELS, LEVELS, (0.2, 0, 0, 0), (9, 1, 1, 1), True)
    assert_curves_agree(found[0, :, 1], expected, 0.001)


def test_a_fault_from_near_and_far(tmp_path):
    trace, sites = [[50, 35], [50.02, 35.2]], [[50.06, 35.1], [50.3, 35.25], [49.4, 34.8]]
    source = fault(trace, **LAW, dip=50, rake=90, bottom_km=9)
    found = cuts(tmp_path, source, WIDTHS, sites={"points": sites, **GROUND})
    for site, ours in zip(sites, found):
        ruptures = partial(
            slow.fault_scenarios, site, trace, dip=50, rake=90, top=0, bottom=9, step=1.5
        )
        expected = brute.bounds(ruptures, LAW, MODELS, LEVELS, widths_at(0.5), (3, 9, 3, 3))
        assert_motions_agree(ours[:, 5], expected, 0.005, 1e-5)


@pytest.mark.parametrize("alpha", [0, 0.75])
def test_an_area_between_the_cuts_that_were_computed(tmp_path, monkeypatch, alpha):
    monkeypatch.setattr(groups, "_WIDE_TABLES", 0)
    ring, alphas = box(50.0, 35.0, 50.6, 35.5), [0, 0.25, 0.5, 0.75, 1]
    grid = {"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.2, **GROUND}
    source = zone(ring, **LAW, planes=[PLANE], depth_km=7)
    found = cuts(tmp_path, source, WIDTHS | {"alphas": alphas}, grid=grid)
    sites = make_plan(tmp_path / "job.toml", {}).calc.sites.select()
    for site in ([50.3, 35.3], [50.9, 35.9]):
        ruptures = partial(
            slow.point_scenarios, site, *slow.area_points([ring], 0.025), planes=[PLANE],
            depths=[[7, 1]],
        )  # fmt: skip
        expected = brute.bounds(ruptures, LAW, MODELS, LEVELS, widths_at(alpha), (2, 3, 2, 2))
        ours = found[np.hypot(sites.lon - site[0], sites.lat - site[1]).argmin()]
        assert_motions_agree(ours[:, alphas.index(alpha)], expected, 0.005, 1e-4)


def test_joint_bounds_on_the_ladder_are_the_listed_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(joint, "_SITES_FOR_LADDERS", 64)
    places = np.random.default_rng(3).uniform([49.8, 34.8, 400], [51.2, 36.2, 900], (64, 3))
    np.savetxt(tmp_path / "sites.csv", places, delimiter=",", header="lon,lat,vs30", comments="")
    source, sites = zone(**LAW, planes=[PLANE], depth_km=7), {"file": "sites.csv"}
    found = cuts(
        tmp_path, source, WIDTHS, {"BooreEtAl2014": 0.5, "ChiouYoungs2014": 0.5}, sites=sites
    )
    assert make_plan(tmp_path / "job.toml", {}).method.table_bytes()
    plan = make_plan(tmp_path / "job.toml", {"compute.table_gb": 0})
    listed = plan.method.compute(plan.calc.sites.select()[:6])
    for side, name in enumerate(("rate_lower", "rate_upper")):
        assert_motions_agree(found[:6, side], listed[name], 0.015, 1e-4)


@pytest.mark.filterwarnings("ignore:The maximum distance")
@pytest.mark.parametrize("bounds", ["joint", "termwise"])
def test_the_bins_that_count_are_settled_before_the_offset(tmp_path, bounds):
    def source(mmin, mmax, offset=0.0):
        law = {"a": 4.0 + offset, "b": 1.0, "mmin": mmin + offset, "mmax": mmax + offset}
        return fault(**law, dip=50, rake=90, bottom_km=15)

    sites, limited = {"points": [[50.5, 35.0]]}, {"max_distance_km": [[6.0, 200], [6.8, 200]]}
    fuzzy = {"magnitude": 0.23, "bounds": bounds}
    found = cuts(tmp_path, source(5.8, 7.0), fuzzy, sites=sites, hazard=limited)
    for side, offset in enumerate((-0.23, 0.23)):
        job = write_job(tmp_path, [source(6.0, 6.8, offset)], gmm={"crust": MODELS}, sites=sites)
        assert_motions_agree(found[:, side, 0], curves(job)["rate"], 0.002, 1e-5)


@pytest.mark.parametrize("keep", ["rate", "moment", "pivot"])
def test_the_search_finds_what_trying_every_candidate_finds(keep):
    """On curves that peak at any magnitude and any distance."""
    random, halves = np.random.default_rng(2), (0.25, 5.0, 0.15, 0.3, 0.0)
    intervals = [tuple((-f * half, f * half) for f in (1.0, 0.5, 0.0)) for half in halves]
    law = GutenbergRichter(4.0, 1.0, 5.0, 7.0, keep=keep, pivot=5.8)
    candidates = JointCandidates(law, SourceCuts(*intervals), Sizing(0, 2.0, Reach.of(200)))
    space = candidates.space._replace(rows=np.array([[0, 8], [2, 6], [4, 4]]))
    peak, width, nearest = random.uniform([5, 0.4, -8], [9, 1.5, 3], (300, 3)).T
    magnitudes, km = candidates.magnitudes[:, None, None], np.linspace(-5, 5, 9)[:, None]
    terms = np.exp(-(((magnitudes - peak) / width) ** 2) - ((km - nearest) / 9) ** 2).astype("f4")
    found = np.empty((2, 3, 300), "f4")
    joint_extremes(terms, np.arange(len(terms)), space, 1.0, found)
    for cut, (near, far) in enumerate(space.rows):
        rates = space.rates[space.starts[cut] :, : len(terms)]
        tried = np.tensordot(rates, terms[:, near : far + 1], 1).reshape(-1, 300)
        np.testing.assert_allclose(
            found[:, cut], [tried.min(0), tried.max(0)], rtol=0.003, atol=1e-12
        )


@pytest.mark.parametrize(
    "source",
    [
        fault(dip=40, rake=90, bottom_km=16, rate=0.03, magnitude=6.8),
        feature("Point", [50.5, 35.5], rate=0.03, magnitude=7.0, planes=[PLANE]),
    ],
    ids=["fault", "point"],
)
def test_a_wide_distance_follows_the_hanging_wall(tmp_path, source):
    sites = {"points": [[50.65, 35.03], [51.06, 35.5], [50.98, 35.6], [50.9, 35.1]]}
    fuzzy, models = {"distance_km": [-20, 0, 5]}, {"AbrahamsonEtAl2014": 1}
    found, finer = (
        cuts(tmp_path, source, fuzzy, models, sites=sites, compute={"refinement": times})
        for times in (1, 3)
    )
    assert_motions_agree(found[:, 1], finer[:, 1], 0.01, 1e-4)


def test_a_termwise_cut_does_not_depend_on_the_other_alphas(tmp_path):
    source = zone(**LAW, bin_width=0.2, strike=0)
    fuzzy = {"magnitude": 0.2, "mmax": 0.3, "bounds": "termwise"}
    tables = {"models": {"BooreEtAl2014": 1}, "sites": {"points": [[50.5, 35.5], [51.3, 35.2]]}}
    alone = cuts(tmp_path, source, fuzzy | {"alphas": [0, 0.9, 1]}, **tables)[:, :, 1]
    assert_motions_agree(cuts(tmp_path, source, fuzzy, **tables)[:, :, 9], alone, 0.003, 1e-4)


def test_no_offset_of_a_point_is_read_across_the_end_of_its_curve(tmp_path):
    source = feature("Point", [50.5, 35.5], rate=0.01, magnitude=5.3, planes=[PLANE], depth_km=6)
    places = [[50.5 + east, 35.5] for east in np.linspace(0.1, 0.5, 30)]
    levels, models = np.geomspace(0.01, 1.0, 60), {"CampbellBozorgnia2014": 1}
    hazard = {"truncation": 2, "levels": levels.tolist()}
    fuzzy = {"distance_km": 3, "alphas": [0, 0.25, 1]}
    found = cuts(tmp_path, source, fuzzy, models, sites={"points": places, **GROUND}, hazard=hazard)
    for site, upper in zip(places, found[:, 1, 1]):
        own = slow.point_scenarios(site, [50.5], [35.5], 1.0, ([5.3], [0.01]), [PLANE], [[6, 1]])
        nearest = brute.moved(own, -2.25)
        expected = slow.hazard_rates(nearest, models, ["PGA"], levels, cut=(-2, 2))[0]
        np.testing.assert_allclose(upper, expected, atol=1e-6)


def test_offsets_may_pass_the_largest_magnitude(tmp_path):
    source, fuzzy = zone(a=6, b=1, mmin=8.5, mmax=9.5), {"magnitude": 0.7, "mmax": 0.5}
    found = cuts(tmp_path, source, fuzzy | {"alphas": [0, 1]}, {"BooreEtAl2014": 1})
    crisp = curves(write_job(tmp_path, [source], gmm={"crust": {"BooreEtAl2014": 1}}))["rate"]
    assert_motions_agree(found[:, 1, 1], crisp, 0.01, 1e-5)


@pytest.mark.parametrize(("truncation", "width_km", "rtol"), [(2, 3, 0.003), (3, 1, 0.005)])
def test_inner_cuts_of_a_sparse_grid_of_one_magnitude(tmp_path, truncation, width_km, rtol):
    """Too many points to take every offset, and too few to hide a blur at the truncation."""
    lon, lat = (axis.ravel() for axis in np.mgrid[49.8:51.3:0.2, 34.8:36.3:0.2])
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "grid.csv", index=False)
    planes, models = [[0, 25, 90, 1]], {"CampbellBozorgnia2014": 1}
    source = {"file": "grid.csv", "magnitude": 5.3, "rate": 0.01, "planes": planes, "depth_km": 6}
    places = np.random.default_rng(0).uniform([50.4, 35.4], [50.6, 35.6], (30, 2)).tolist()
    levels, cut = np.geomspace(0.01, 2.0, 60), (-truncation, truncation)
    job = write_job(
        tmp_path, sources=[source], gmm={"crust": models}, sites={"points": places, **GROUND},
        hazard={"truncation": truncation, "levels": levels.tolist()}, method="fuzzy",
        fuzzy={"distance_km": width_km, "alphas": [0, 0.25, 1]},
    )  # fmt: skip

    def nearest(site):
        own = slow.point_scenarios(site, lon, lat, 1.0, ([5.3], [0.01]), planes, [[6, 1]])
        moved = brute.moved(own, -0.75 * width_km)
        return slow.hazard_rates(moved, models, ["PGA"], levels, cut=cut)

    found, expected = (
        maps_from_curves(np.array(rates), levels[None], [100, 475, 2475, 10_000])[0]
        for rates in (curves(job)["rate_upper"][:, 1], [*map(nearest, places)])
    )
    np.testing.assert_allclose(found, expected, rtol=rtol)


@pytest.mark.parametrize("is_a_point", [True, False])
@pytest.mark.parametrize(
    ("number", "alphas"),
    [({"gaussian": 0.29}, [step / 10 for step in range(11)]), (0.3, [0, 0.33333, 0.66667, 1])],
)
def test_magnitudes_that_nearly_coincide_keep_their_ruptures(tmp_path, is_a_point, number, alphas):
    """A cut's end lies within 1e-5 of another offset of another bin."""
    law = {"rate": 0.07, "b": 1.0, "mmin": 6.0, "mmax": 7.5 if is_a_point else 6.2}
    source = feature("Point", [50.5, 35.5], **law)
    if not is_a_point:
        source = fault(dip=50, rake=90, bottom_km=15, **law)
    tables = {"sites": {"points": [[50.6, 35.6]]}, "hazard": {"levels": [1e-5, *LEVELS]}}
    expected = curves(write_job(tmp_path, [source], **tables))["rate"]
    fuzzy = {"magnitude": number, "alphas": alphas}
    found = curves(write_job(tmp_path, [source], method="fuzzy", fuzzy=fuzzy, **tables))
    for name in ("rate_lower", "rate_upper"):  # every earthquake exceeds the lowest level
        np.testing.assert_allclose(found[name][..., 0], law["rate"], rtol=1e-4)
    np.testing.assert_allclose(found["rate_upper"][:, -1], expected, rtol=0.01, atol=1e-6)
