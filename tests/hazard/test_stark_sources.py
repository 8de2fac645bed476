"""Compact sources and single magnitudes, which average no errors, against the plain integral."""

from operator import itemgetter

import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.hazard.integration.stark import error_weights
from hazardcube.pipeline.hazard.settling import UNSURE
from hazardcube.pipeline.job.plan import make_plan
from slow import classical as slow
from support import LAW, box, curves, write_job, zone

LEVELS, PERIODS, IMS = np.geomspace(0.003, 10, 40), [100, 475, 2475, 10_000], ["PGA", "SA(1.0)"]
PLANES, DEPTHS, SITES = [[20, 60, 90, 1]], [[8, 1]], 64
MEAN = itemgetter("rate")


def lattice(west, south, east, north, count):
    """The middles of equal cells, near enough."""
    shares = (np.mgrid[:count, :count].reshape(2, -1) + 0.5) / count
    return west + (east - west) * shares[0], south + (north - south) * shares[1]


def some_sites(is_varied):
    """Within 100 km; half of them lie about in line with the ruptures."""
    random = np.random.default_rng(0)
    turns = np.radians(np.hstack([random.normal(20, 4, 32), random.uniform(0, 360, 32)]))
    away = random.uniform(0.05, 0.9, SITES)
    sites = {"lon": 50.05 + 1.22 * away * np.sin(turns), "lat": 35.05 + away * np.cos(turns)}
    vs30 = np.exp(random.uniform(5.2, 7, SITES)).round() if is_varied else 500.0
    return pd.DataFrame(sites | {"vs30": vs30})


def largest_error(folder, sources, points, model, truncation, is_varied, read=MEAN):
    """The job's `sources` are `points` for the plain integral."""
    some_sites(is_varied).to_csv(folder / "sites.csv", index=False)
    hazard = {"ims": IMS, "levels": LEVELS.tolist(), "return_periods": PERIODS}
    hazard |= {"truncation": truncation, "max_distance_km": 300}
    tables = {"sites": {"file": "sites.csv"}, "gmm": {"crust": {model: 1}}, "hazard": hazard}
    job = write_job(folder, **sources, **tables)
    sites, expected, cut = make_plan(job, {}).calc.sites.select(), [], (-truncation, truncation)
    for site, ground in zip(zip(sites.lon, sites.lat), sites.conditions):
        scenarios = slow.join([slow.point_scenarios(site, *own, PLANES, DEPTHS) for own in points])
        arguments = scenarios, {model: 1}, IMS, LEVELS, 300
        expected.append(slow.hazard_rates(*arguments, cut=cut, conditions=ground))
    (ours, _), (theirs, flags) = (
        maps_from_curves(np.array(rates), np.array([LEVELS] * 2), PERIODS)
        for rates in (read(curves(job)), expected)
    )
    counts = (flags == 0) & (theirs > 0.01)
    assert counts.sum() > 200
    return abs(ours[counts] / theirs[counts] - 1).max()


def of_one_magnitude(bounds, magnitude, rate):
    feature = zone(box(*bounds), magnitude=magnitude, rate=rate, planes=PLANES, depths=DEPTHS)
    return feature, (*lattice(*bounds, 40), 1 / 1600, ([magnitude], [rate]))


@pytest.mark.parametrize("is_varied", [False, True])
def test_a_zone_far_smaller_than_its_ruptures(tmp_path, is_varied):
    feature, points = of_one_magnitude((50, 35, 50.1, 35.1), 7.9, 0.02)
    sources = {"features": [feature]}
    assert largest_error(tmp_path, sources, [points], "BooreEtAl2014", 3, is_varied) < 0.007


def test_a_curve_that_ends_upon_another_is_not_blurred_by_the_ladder(tmp_path):
    active = of_one_magnitude((50, 35, 50.1, 35.1), 5.6, 0.1)
    rare = of_one_magnitude((50, 35.1, 50.1, 35.2), 7.2, 7e-4)
    features, points = zip(active, rare)
    sources = {"features": features}
    assert largest_error(tmp_path, sources, points, "AkkarEtAlRjb2014", 2.5, True) < 0.007


@pytest.mark.parametrize("is_varied", [False, True])
def test_a_compact_grid_of_points(tmp_path, is_varied):
    lon, lat = lattice(49.9, 34.9, 50.2, 35.2, 12)
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "grid.csv", index=False)
    bins = slow.gutenberg_richter(2.0, 0.9, 5.0, 7.6, 0.2)
    law = {"magnitudes": bins[0].tolist(), "rates": bins[1].tolist()}
    sources = {"sources": [{"file": "grid.csv", "planes": PLANES, "depths": DEPTHS} | law]}
    points = [(lon, lat, 1.0, bins)]
    assert largest_error(tmp_path, sources, points, "ChiouYoungs2014", 3, is_varied) < 0.007


def error_of_grid(folder, lon, lat, rates, law):
    pd.DataFrame({"lon": lon, "lat": lat, "rate": rates}).to_csv(folder / "grid.csv", index=False)
    magnitudes, shares = slow.gutenberg_richter(0.0, *law.values())
    sources = {"sources": [{"file": "grid.csv", "planes": PLANES, "depths": DEPTHS} | law]}
    points = [(lon, lat, rates, (magnitudes, shares / shares.sum()))]
    return largest_error(folder, sources, points, "BooreEtAl2014", 3, False)


@pytest.mark.parametrize("is_varied", [False, True])
def test_active_points_with_shallow_ruptures_beside_the_sites(tmp_path, is_varied):
    """Of a grid that is not stark. This model peaks sharply above a rupture."""
    lon, lat = lattice(49, 34, 51, 36, 20)
    pd.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "grid.csv", index=False)
    bins = slow.gutenberg_richter(2.5, 0.9, 5.0, 7.0, 0.2)
    law = {"magnitudes": bins[0].tolist(), "rates": bins[1].tolist()}
    sources = {"sources": [{"file": "grid.csv", "planes": PLANES, "depths": DEPTHS} | law]}
    points = [(lon, lat, 1.0, bins)]
    assert largest_error(tmp_path, sources, points, "ZhaoEtAl2006Asc", 3, is_varied) < 0.01


@pytest.mark.parametrize("settings", [{}, {"compute.table_gb": 0}])
def test_near_points_count_once(tmp_path, settings):
    """Every earthquake exceeds so weak a motion."""
    random = np.random.default_rng(1)
    points = pd.DataFrame(
        random.uniform([49.6, 34.7], [50.5, 35.4], (3000, 2)), columns=["lon", "lat"]
    )
    points = points.assign(
        rate=10 ** random.uniform(-6, -2, 3000), b=random.uniform(0.8, 1.1, 3000)
    )
    points.to_csv(tmp_path / "grid.csv", index=False)
    some_sites(False).to_csv(tmp_path / "sites.csv", index=False)
    sources = [{"file": "grid.csv", "mmin": 5.0, "mmax": 6.6, "depth_km": 4}]
    hazard = {"levels": [1e-6, 1e-5], "max_distance_km": 300}
    job = write_job(tmp_path, sources=sources, sites={"file": "sites.csv"}, hazard=hazard)
    plan = make_plan(job, settings)
    rates = plan.method.compute(plan.calc.sites.select())["rate"]
    np.testing.assert_allclose(rates[..., 0], points.rate.sum(), rtol=2e-5)


@pytest.mark.parametrize(
    ("cut", "alpha", "offset"), [("lower", 0, -0.2), ("upper", 0, 0.2), ("upper", 1, 0)]
)
def test_fuzzy_bounds_of_a_zone_far_smaller_than_its_ruptures(tmp_path, cut, alpha, offset):
    """Its magnitude lies between the usual knots."""
    feature = of_one_magnitude((50, 35, 50.1, 35.1), 7.67, 0.02)[0]
    points = of_one_magnitude((50, 35, 50.1, 35.1), 7.67 + offset, 0.02)[1]
    sources = {
        "features": [feature],
        "method": "fuzzy",
        "fuzzy": {"magnitude": 0.2, "alphas": [0, 1]},
    }
    arguments = tmp_path, sources, [points], "BooreEtAl2014", 3, False
    assert largest_error(*arguments, lambda found: found[f"rate_{cut}"][:, alpha]) < 0.015


@pytest.mark.parametrize(("mmax", "is_varied"), [(7.6, False), (7.4, True)])
def test_a_fuzzy_mmax_reaches_the_ends_of_its_longest_ruptures(tmp_path, mmax, is_varied):
    """Which for the crisp source are half as long."""
    bounds, law = (49.6, 34.2, 49.9, 34.5), {"b": 0.9, "mmin": 6.0, "bin_width": 0.2}
    feature = zone(box(*bounds), **law, rate=0.2, mmax=mmax, planes=PLANES, depths=DEPTHS)
    edges = np.append(np.arange(6.0, mmax + 0.5, 0.2), mmax + 0.5)
    shares = np.diff(10 ** (-0.9 * edges))
    bins = (edges[:-1] + edges[1:]) / 2, 0.2 * shares / shares.sum()
    fuzzy = {"mmax": 0.5, "alphas": [0, 1]}
    sources = {"features": [feature], "method": "fuzzy", "fuzzy": fuzzy}
    points = [(*lattice(*bounds, 30), 1 / 900, bins)]
    arguments = tmp_path, sources, points, "BooreEtAl2014", 3, is_varied
    assert largest_error(*arguments, lambda found: found["rate_upper"][:, 0]) < 0.02


def test_a_cluster_in_a_wide_grid(tmp_path):
    """Nearly all of whose earthquakes are out of reach."""
    background, cluster = lattice(48, 33, 52, 37, 30), lattice(50.02, 35.02, 50.08, 35.08, 8)
    lon, lat = np.hstack([background, cluster, lattice(58, 33, 62, 37, 30)])
    rates = np.repeat([0.04 / 900, 0.02 / 64, 2 / 900], [900, 64, 900])
    law = {"b": 0.7, "mmin": 6.8, "mmax": 8.0, "bin_width": 0.2}
    assert error_of_grid(tmp_path, lon, lat, rates, law) < 0.007


@pytest.mark.parametrize(("sigma", "mmin"), [(0.15, 5.0), (0.22, 7.0)])
def test_long_ruptures_from_a_hot_spot_of_a_smoothed_grid(tmp_path, sigma, mmin):
    lon, lat = lattice(48, 33, 52, 37, 40)
    shares = np.exp(-((0.82 * (lon - 50.05)) ** 2 + (lat - 35.05) ** 2) / (2 * sigma**2))
    rates = 2 / len(lon) + 0.5 * shares / shares.sum()
    law = {"b": 0.8, "mmin": mmin, "mmax": 8.0, "bin_width": 0.2}
    assert error_of_grid(tmp_path, lon, lat, rates, law) < 0.007


def test_a_hot_spot_that_is_shared_among_many_b_values(tmp_path):
    lon, lat = lattice(48, 33, 52, 37, 40)
    shares = np.exp(-((0.82 * (lon - 50.05)) ** 2 + (lat - 35.05) ** 2) / (2 * 0.22**2))
    points = pd.DataFrame({"lon": lon, "lat": lat, "rate": 1e-4 + 0.5 * shares / shares.sum()})
    points.assign(b=(1 - 0.25 * np.sqrt(shares)).round(2)).to_csv(tmp_path / "g.csv", index=False)
    source = {"file": "g.csv", "mmin": 5.0, "mmax": 8.0, "strike": 0}
    plan = make_plan(write_job(tmp_path, sources=[source]), {})
    (integrator,) = plan.method._integrators.values()
    finest = integrator.tabulated[-1]
    assert finest.nodes.azimuths == 128
    assert sum(member.rates.sum() for member in finest.members) > 0.5


@pytest.mark.parametrize("is_varied", [False, True])
def test_a_members_points_beyond_its_own_reach_would_add_nothing(tmp_path, monkeypatch, is_varied):
    lon, lat = lattice(48, 33, 52, 37, 40)
    points = pd.DataFrame({"lon": lon, "lat": lat, "mmax": np.where(lon > 51, 7.8, 6.0)})
    points.to_csv(tmp_path / "grid.csv", index=False)
    some_sites(is_varied).to_csv(tmp_path / "sites.csv", index=False)
    sources = [{"file": "grid.csv", "a": 0.5, "b": 0.9, "mmin": 5.0}]
    tables = {"sites": {"file": "sites.csv"}, "hazard": {"max_distance_km": 80}}
    job = write_job(tmp_path, sources=sources, **tables)
    family, found = only_member(job)[1], curves(job)["rate"]
    assert min(family.reaches_km.values()) < 0.7 * family.reach_km
    uncut = property(lambda own: dict.fromkeys(own.members, own.reach_km))
    monkeypatch.setattr(type(family), "reaches_km", uncut)
    np.testing.assert_allclose(found, curves(job)["rate"], rtol=1e-5)


def test_only_the_source_that_needs_more_azimuths_pays_for_them(tmp_path):
    small = zone(box(50, 35, 50.1, 35.1), **LAW | {"mmax": 8.0})
    plan = make_plan(write_job(tmp_path, [zone(box(49, 34, 52, 37), **LAW), small]), {})
    (integrator,) = plan.method._integrators.values()
    wide, narrow = (family.nodes.azimuths for family in integrator.tabulated)
    assert wide == 32 < narrow


def test_amplification_keeps_the_doubts(tmp_path):
    """By a ratio of 1, which changes nothing."""
    feature, points = of_one_magnitude((50, 35, 50.1, 35.1), 7.9, 0.02)
    rows = "#vs30_ref=500", "ampcode,PGA,sigma_PGA,SA(1.0),sigma_SA(1.0)", "A,1,0,1,0"
    (tmp_path / "soil.csv").write_text("\n".join(rows))
    sources = {"features": [feature], "amplification": {"file": "soil.csv"}}
    assert largest_error(tmp_path, sources, [points], "BooreEtAl2014", 3, False) < 0.007


def only_member(job):
    plan = make_plan(job, {})
    ((family,),) = (each.tabulated for each in plan.method._integrators.values())
    return plan, family, family.members[0]


@pytest.mark.parametrize(
    ("side", "law", "is_stark"),
    [
        (1.0, LAW, False),
        (1.0, LAW | {"mmax": 6}, False),
        (0.5, LAW, True),
        (1.0, LAW | {"mmax": 8.2}, True),
        (3.0, {"magnitude": 6, "rate": 0.1}, True),
    ],
)
def test_only_stark_sources_pay_for_it(tmp_path, side, law, is_stark):
    job = write_job(tmp_path, [zone(box(50, 35, 50 + side, 35 + side), **law)])
    plan = only_member(job)[0]
    (integrator,) = plan.method._integrators.values()
    assert bool(integrator.sums(plan.calc.sites.select(), True).errors) == is_stark


def test_an_ordinary_small_zone_leaves_few_sites_in_doubt(tmp_path):
    grid = {"bounds": [49.2, 34.2, 51.2, 36.2], "spacing": 0.1}
    plan = make_plan(write_job(tmp_path, [zone(box(50, 35, 50.4, 35.4))], grid=grid), {})
    assert plan.method._curves(plan.calc.sites.select(), with_doubts=True)[UNSURE].mean() < 0.05


def test_error_weights_take_second_differences_of_a_table(tmp_path):
    plan, family, member = only_member(write_job(tmp_path, [zone(box(50.7, 35.3, 50.8, 35.4))]))
    weights = family.weights(member, plan.calc.sites.select().vectors)
    table = np.random.default_rng(0).random((family.nodes.rings, family.nodes.azimuths))
    around = np.roll(table, 1, axis=1) - 2 * table + np.roll(table, -1, axis=1)
    across = np.pad(np.diff(table, 2, axis=0), ((1, 1), (0, 0)))

    def products(own, values):
        terms = own.factors[: own.ends[-1]] * values.ravel()[own.rows[: own.ends[-1]]]
        return np.diff(np.append(0, np.cumsum(terms))[own.ends])

    expected = products(weights, around + across) / 6
    assert abs(expected).max() > 0.01
    found = products(error_weights(family, member, weights), table)
    np.testing.assert_allclose(found, expected, atol=1e-6)
