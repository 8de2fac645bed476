"""α-cuts, against the classical method and against crisp runs of the slow integral."""

import itertools

import numpy as np
import pytest

from hazardcube.kernels.fuzzy.defuzzify import centre_of_area
from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzyNumber
from slow import classical as slow
from support import (
    LAW,
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    curves,
    fault,
    feature,
    run_job,
    write_job,
    zone,
)

WIDTHS = {"magnitude": 0.25, "distance_km": 5, "b_value": 0.15, "mmax": 0.3, "rate_fraction": 0.2}
PAPERS = WIDTHS | {"rupture_size": "crisp"}
# Saturation, a hanging wall, and sigmas that fall with magnitude.
MODELS = [
    "SadighEtAl1997",
    "AbrahamsonEtAl2014",
    "ChiouYoungs2014",
    "AmbraseysEtAl2005",
    "BooreEtAl2014",
]
PLANE, PLACE = [0, 40, 90, 1], (50.0, 35.0)
NEAR_SITES = [[50.08, 35.0], [49.98, 35.03], [50.4, 35.3]]
MIXED = [
    zone(**LAW, dip=50, rake=90, strike=20),
    fault(),
    feature("Point", [50.3, 35.6], **LAW | {"a": 2.5}),
    feature("Point", [50.1, 35.1], **LAW, radius_km=100),
]


def point_job(folder, model, fuzzy, law=LAW):
    source = feature("Point", PLACE, **law, planes=[PLANE], depth_km=7)
    sites = {"points": NEAR_SITES, "z1pt0": 41.3, "z2pt5": 0.607}
    return write_job(
        folder, [source], sites=sites, gmm={"crust": {model: 1}}, method="fuzzy", fuzzy=fuzzy
    )


def crisp_rates(site, model, draws):
    """`[draw, level]`, for rows of offsets in the order of WIDTHS."""
    magnitudes = slow.gutenberg_richter(0, 1, 5.0, 7.4)[0]
    dm, dr, db, dmmax, drate = np.repeat(draws, len(magnitudes), axis=0).T
    lows, b, mmax = np.tile(magnitudes, len(draws)) - 0.05, 1.0 + db, 7.0 + dmmax
    centres = (lows + np.clip(mmax, lows, lows + 0.1)) / 2  # a short bin has its own ruptures
    sizes, size_of = np.unique(centres, return_inverse=True)
    one = slow.point_scenarios(site, *PLACE, 1.0, (sizes, np.ones(len(sizes))), [PLANE], [[7, 1]])
    s = {key: values[size_of] for key, values in one.items()}
    shares = 10 ** (-b * np.minimum(lows, mmax)) - 10 ** (-b * np.minimum(lows + 0.1, mmax))
    rates = (10**-1.5 - 10**-3.5) * (1 + drate) * shares / (10 ** (-b * 5.0) - 10 ** (-b * mmax))
    s["mag"] = centres + dm
    s["rjb"], s["rrup"] = np.maximum(s["rjb"] + dr, 0), np.maximum(s["rrup"] + dr, s["ztor"])
    s["rx"] = np.sign(s["rx"]) * np.maximum(abs(s["rx"]) + dr, 1e-6)
    terms = slow.exceedance(s, model, ["PGA"], LEVELS)[0] * rates
    return terms.reshape(len(LEVELS), len(draws), -1).sum(axis=2).T


@pytest.mark.parametrize("model", MODELS)
def test_thousands_of_crisp_runs_fall_within_their_cut(tmp_path, model):
    bounds, random = curves(point_job(tmp_path, model, PAPERS)), np.random.default_rng(0)
    for (index, site), cut in itertools.product(enumerate(NEAR_SITES), (0, 4, 8)):
        # Clipping puts many draws on the cut's faces and edges, where the extremes are.
        unit = np.clip(random.uniform(-1.5, 1.5, (1000, 5)), -1, 1)
        rates = crisp_rates(site, model, unit * list(WIDTHS.values()) * (1 - cut / 10))
        assert (rates >= bounds["rate_lower"][index, cut, 0] * (1 - 1e-4) - 1e-9).all()
        assert (rates <= bounds["rate_upper"][index, cut, 0] * (1 + 1e-4) + 1e-9).all()


@pytest.mark.parametrize("model", MODELS)
def test_joint_bounds_are_those_of_a_brute_force_search(tmp_path, model):
    bounds = curves(point_job(tmp_path, model, PAPERS))
    steps = [np.linspace(-1, 1, count) for count in (11, 11, 5, 7, 2)]
    draws = np.array(list(itertools.product(*steps))) * list(WIDTHS.values())
    for index, site in enumerate(NEAR_SITES):
        rates = crisp_rates(site, model, draws)
        assert_curves_agree(bounds["rate_lower"][index, 0, 0], rates.min(axis=0), 0.02)
        assert_curves_agree(bounds["rate_upper"][index, 0, 0], rates.max(axis=0), 0.02)


def test_bounds_hold_where_the_extreme_is_inside_the_cut(tmp_path):
    """Motion peaks at M 6.5 here, so the corners of the cut both miss it."""
    (tmp_path / "own.csv").write_text("im,k\nPGA,2\n")
    model = {
        "coefficients": "own.csv",
        "log": "ln",
        "units": "g",
        "median": "-k - abs(mag - 6.5)",
        "sigma": "0.5",
    }
    tables = {
        "gmm": {"crust": {"Own": 1}},
        "models": {"Own": model},
        "sites": {"points": NEAR_SITES},
    }
    peak = curves(
        write_job(tmp_path, [feature("Point", PLACE, magnitude=6.5, rate=0.01)], **tables)
    )
    source = feature("Point", PLACE, magnitude=6.4, rate=0.01)
    job = write_job(
        tmp_path, [source], **tables, method="fuzzy", fuzzy={"magnitude": 0.33, "alphas": [0, 1]}
    )
    assert_curves_agree(curves(job)["rate_upper"][:, 0], peak["rate"], 1e-4)


@pytest.mark.parametrize(
    "sites", [{}, {"sites": {"points": [[50.1, 35.1], [50.6, 35.45]]}}], ids=["tables", "listed"]
)
def test_peak_nesting_and_termwise_bounds_for_every_source_type(tmp_path, sites):
    gmm = {"crust": {"BooreEtAl2014": 0.4, "AbrahamsonEtAl2014": 0.6}}
    fuzzy = PAPERS | {"alphas": [0, 0.5, 1], "distance_km": 2}
    classical = run_job(tmp_path / "classical", MIXED, gmm=gmm, **sites)
    crisp = run_job(tmp_path / "crisp", MIXED, gmm=gmm, method="fuzzy", **sites)
    joint = run_job(tmp_path / "joint", MIXED, gmm=gmm, method="fuzzy", fuzzy=fuzzy, **sites)
    termwise = run_job(
        tmp_path / "termwise",
        MIXED,
        gmm=gmm,
        method="fuzzy",
        fuzzy=fuzzy | {"bounds": "termwise"},
        **sites,
    )
    for same in (
        crisp.hazard,
        crisp.hazard_lower[0],
        joint.hazard_lower[-1],
        termwise.hazard_upper[-1],
    ):
        np.testing.assert_allclose(same, classical.hazard, rtol=1e-3)
    for cube in (joint, termwise):
        assert (cube.hazard_lower.diff("alpha") > 0).all() and (
            cube.hazard_upper.diff("alpha") < 0
        ).all()
        assert (cube.hazard_lower[0] < cube.hazard).all() and (
            cube.hazard < cube.hazard_upper[0]
        ).all()
    assert (termwise.rate_lower <= joint.rate_lower * (1 + 1e-5)).all()
    assert (termwise.rate_upper >= joint.rate_upper * (1 - 1e-5)).all()
    assert (termwise.rate_upper[0, :, 0] > 1.02 * joint.rate_upper[0, :, 0]).all()


def test_the_same_holds_where_ruptures_follow_the_magnitude(tmp_path, monkeypatch):
    # Only joint bounds pool their scenarios, which would blur the comparison.
    monkeypatch.setattr("hazardcube.pipeline.hazard.fuzzy.joint._POOL_SIGMAS", 0.0)
    job = write_job(tmp_path, MIXED, gmm={"crust": {"AbrahamsonEtAl2014": 1}})
    classical, fuzzy = curves(job)["rate"], WIDTHS | {"alphas": [0, 0.5, 1], "distance_km": 2}
    joint, termwise = (
        curves(job, method="fuzzy", fuzzy=fuzzy | {"bounds": each})
        for each in ("joint", "termwise")
    )
    for side, sign in (("rate_lower", -1), ("rate_upper", 1)):
        for cuts in (joint[side], termwise[side]):
            assert_motions_agree(cuts[:, -1], classical, 0.002, 1e-5)
            assert (sign * np.diff(cuts, axis=1) <= 0).all()
        # The last trace of a truncated curve is read between magnitudes.
        assert (sign * (joint[side] - termwise[side]) <= 1e-5 * joint[side] + 1e-7).all()
    assert (termwise["rate_upper"][:, 0, 0, 0] > 1.02 * joint["rate_upper"][:, 0, 0, 0]).all()


def test_tabulated_bounds_are_the_classical_runs_at_the_corners(tmp_path):
    def law(b, mmax, rate):
        return [zone(b=b, mmin=5, mmax=mmax, rate=rate, id="z")]

    widths = {
        "beta": [-0.1 * np.log(10), 0, 0.2 * np.log(10)],
        "mmax": [-0.25, -0.1, 0.1, 0.33],
        "rate_fraction": 0.5,
    }
    fuzzy = {"rate_fraction": 0.9, "sources": {"z": widths}}
    bounds = curves(write_job(tmp_path, law(1, 7, 0.1), method="fuzzy", fuzzy=fuzzy))
    assert_curves_agree(
        bounds["rate_lower"][:, 0], curves(write_job(tmp_path, law(1.2, 6.75, 0.05)))["rate"], 0.002
    )
    assert_curves_agree(
        bounds["rate_upper"][:, 0], curves(write_job(tmp_path, law(0.9, 7.33, 0.15)))["rate"], 0.002
    )


@pytest.mark.parametrize("sites", [{}, {"sites": {"points": NEAR_SITES}}], ids=["tables", "listed"])
def test_the_greatest_mmax_is_not_assumed_to_be_the_worst(tmp_path, sites):
    """Here motion falls with magnitude, so the lowest Mmax and the highest b give the most."""
    (tmp_path / "own.csv").write_text("im,k\nPGA,1\n")
    model = {"coefficients": "own.csv", "log": "ln", "units": "g", "sigma": "0.5"}
    tables = {"gmm": {"crust": {"Own": 1}}, "models": {"Own": model | {"median": "3 - k * mag"}}}
    law, fuzzy = {"rate": 0.1, "mmin": 5}, {"b_value": 0.2, "mmax": 0.5}
    worst = curves(write_job(tmp_path, [zone(**law, b=1.2, mmax=6)], **tables, **sites))
    job = write_job(tmp_path, [zone(**law, b=1, mmax=6.5)], **tables, **sites, fuzzy=fuzzy)
    assert_curves_agree(curves(job, method="fuzzy")["rate_upper"][:, 0], worst["rate"], 0.005)


def test_widths_from_a_fits_errors(tmp_path):
    law = LAW | {"b_error": 0.05, "rate_error": 0.1, "mmax_error": 0.15}
    fitted = curves(point_job(tmp_path, "BooreEtAl2014", {"from_fit": 2}, law))
    given = curves(
        point_job(tmp_path, "BooreEtAl2014", {"b_value": 0.1, "rate_fraction": 0.2, "mmax": 0.3})
    )
    np.testing.assert_array_equal(fitted["rate_upper"], given["rate_upper"])


def test_a_gaussian_cut_has_the_membership_alpha():
    low, high = FuzzyNumber(gaussian=0.2).cut(0.4)
    assert np.exp(-0.5 * (high / 0.2) ** 2) == pytest.approx(0.4) and low == -high
    assert FuzzyNumber(gaussian=0.2).cut(0.0) == pytest.approx((-0.6, 0.6))


def test_the_centre_of_a_triangle_is_the_mean_of_its_corners():
    alphas = np.array([0.0, 0.1, 0.55, 1.0])
    lower, upper = np.outer(1 + alphas, [1.0]), np.outer(9 - 7 * alphas, [1.0])
    assert centre_of_area(lower, upper, alphas) == pytest.approx((1 + 2 + 9) / 3)


@pytest.mark.parametrize(
    "fuzzy, message",
    [
        ({"magnitude": [0.2, 0, 0.3]}, "fuzzy.magnitude: .* is out of order"),
        ({"rate_fraction": 1.5}, "fuzzy.rate_fraction: .*makes the rate negative"),
        (
            {"sources": {"sources-1": {"mmax": 2.5}}},
            "fuzzy.sources.sources-1.mmax: .*no higher than Mmin",
        ),
        ({"sources": {"other": {"mmax": 0.1}}}, "there is no source 'other'"),
        ({"b_value": 0.1, "beta": 0.1}, "b_value or beta"),
        ({"from_fit": 1}, "no source has a b_error"),
    ],
)
def test_faulty_fuzzy_numbers(tmp_path, fuzzy, message):
    with pytest.raises(InputError, match=message):
        check(write_job(tmp_path, method="fuzzy", fuzzy=fuzzy))
