import numpy as np
import pandas as pd
import pytest

from hazardcube.pipeline import InputError, conditional_spectrum, scenario
from hazardcube.pipeline.hazard.design.correlation import correlation
from hazardcube.pipeline.running.designing import _spectral_ims
from support import DATA, command, feature, run_job, write_job

DESIGN, SITE = DATA / "design", (50.55, 35.15)
IMS = ["PGA", "SA(0.2)", "SA(1.0)"]


@pytest.mark.parametrize("years", [475, 2475])
def test_against_the_engines_calculator(years):
    expected = pd.read_csv(DESIGN / "spectra.csv").query(f"return_period == {years}")
    found = conditional_spectrum(DESIGN / "job.ini", SITE, im="SA(0.2)", return_period=years)
    np.testing.assert_allclose(found.conditional_mean, expected["mean"], rtol=0.01)
    np.testing.assert_allclose(found.conditional_sigma, expected.sigma, atol=0.01)
    assert found.uniform_hazard.sel(period=0.2) == found.level


def test_correlations_against_the_engine():
    for short, long, expected in pd.read_csv(DESIGN / "correlations.csv").to_numpy():
        assert correlation(long, short) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("weighting", ["exceedance", "occurrence"])
def test_two_ruptures_in_closed_form(tmp_path, weighting):
    from scipy.stats import norm

    events = {"near": ([50.5, 35.2], 5.5, 0.02), "far": ([50.0, 35.6], 7.5, 0.01)}
    sources = [
        feature("Point", at, id=k, magnitude=m, rate=r, strike=0)
        for k, (at, m, r) in events.items()
    ]
    job = write_job(
        tmp_path, sources, sites={"points": [SITE]}, hazard={"ims": IMS, "truncation": "none"}
    )
    found = conditional_spectrum(job, SITE, im="SA(1.0)", level=0.15, weighting=weighting)
    maps = [scenario(job, source=name) for name in events]
    mu, high = (np.log([each[name].values[:, 0] for each in maps]) for name in ("median", "p84"))
    sigma, rho, rates = high - mu, found.correlation.values, np.array([0.02, 0.01])
    epsilon = (np.log(0.15) - mu[:, 2]) / sigma[:, 2]
    weights = rates * (
        norm.sf(epsilon) if weighting == "exceedance" else norm.pdf(epsilon) / sigma[:, 2]
    )
    each = mu + rho * epsilon[:, None] * sigma
    mean = np.average(each, 0, weights)
    variance = np.average(sigma**2 * (1 - rho**2) + (each - mean) ** 2, 0, weights)
    np.testing.assert_allclose(found.conditional_mean, np.exp(mean), rtol=1e-3)
    np.testing.assert_allclose(found.conditional_sigma, np.sqrt(variance), atol=1e-3)
    assert found.return_period == pytest.approx(1 / (rates @ norm.sf(epsilon)), rel=1e-3)


def test_sites_at_one_place_keep_their_own_ground(tmp_path):
    (tmp_path / "s.csv").write_text("name,lon,lat,vs30\nrock,50.5,35.4,1100\nsoil,50.5,35.4,200\n")
    job = write_job(tmp_path, sites={"file": "s.csv"}, hazard={"ims": IMS})
    soil = conditional_spectrum(job, "soil", im="SA(1.0)")
    alone = write_job(tmp_path / "a", sites={"points": [SITE], "vs30": 200}, hazard={"ims": IMS})
    expected = conditional_spectrum(alone, (50.5, 35.4), im="SA(1.0)")
    np.testing.assert_allclose(soil.conditional_mean, expected.conditional_mean, rtol=1e-5)
    assert soil.vs30 == 200
    with pytest.raises(InputError, match="on different ground"):
        conditional_spectrum(job, (50.5, 35.4), im="SA(1.0)")


def test_the_jobs_ims_that_are_not_spectral_are_left_out():
    assert _spectral_ims("SA(1.0)", ["CAV", "PGV", "AvgSA(0.5)", "PGA"]) == ["PGA", "SA(1.0)"]


def test_the_command_with_weights_by_im_writes_into_the_report(tmp_path):
    weights = {
        "BooreEtAl2014": {"default": 0.5, "PGA": 1},
        "ChiouYoungs2014": {"default": 0.5, "PGA": 0},
    }
    run_job(tmp_path, gmm={"crust": weights}, hazard={"ims": IMS}, sites={"points": [SITE]})
    options = "--site", "50.55,35.15", "--im", "SA(1)", "--out", tmp_path / "out"
    shown = command("conditional-spectrum", tmp_path / "job.toml", *options)
    assert shown.returncode == 0, shown.stderr
    table = pd.read_csv(next(tmp_path.glob("out/hazard-exports/*.csv")))
    ratios = (table.conditional_mean_g / table.uniform_hazard_g).tolist()
    assert 0.3 < ratios[0] < 1 and ratios[2] == pytest.approx(1)
    assert "Conditional spectra" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"im": "PGV"}, "not for PGV"),
        ({"im": "PGA", "periods": []}, "--period"),
        ({"periods": [12]}, "0.01 to 10 s"),
        ({"level": 0.1, "return_period": 475}, "either"),
        ({"level": 90}, "no rupture gives"),
        ({"return_period": 2}, "does not reach"),
        ({"weighting": "occurence"}, "Did you mean"),
        ({"overrides": {"hazard.truncation": 0}}, "needs scatter"),
    ],
)
def test_refusals(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        conditional_spectrum(
            write_job(tmp_path), SITE, **{"im": "SA(1.0)", "periods": [0]} | options
        )
