"""Small jobs with the library's models, against the stored answers of OpenQuake 3.26.2."""

import json

import numpy as np
import pytest

from hazardcube.pipeline.openquake import library
from nrml import CHARACTERISTIC, POINT, source_model, write_ini
from support import DATA, assert_curves_agree, curves

pytestmark = pytest.mark.skipif(not library.is_installed(), reason="see `make test-openquake`")
SITES = """lon,lat,depth,vs30,vs30measured,z1pt0,z2pt5,region,xvf,slope,geology,siteclass
50.3,35.4,0,300,1,400,2,1,-40,0.02,HOLOCENE,D
50.52,35.51,{depth},700,0,60,0.8,3,25,0.2,CRETACEOUS,B
"""
MIXTURES = {
    "BooreEtAl2014NSHMPMean": 0.3,
    "[ChiouYoungs2014.mixture_model]\nfactors = [0.7, 1.3]\nweights = [0.4, 0.6]": 0.45,
    "[AvgPoeGMPE]\na.Kanno2006Shallow.weight = 0.8\nb.AkkarEtAlRjb2014.weight = 0.2": 0.25,
}
AVERAGED = "[GenericGmpeAvgSA]\ngmpe_name = 'BooreEtAl2014'\navg_periods = [0.3, 1.0]\n"
REOPENED = "gmpe.BooreAtkinson2008 = {}\nnrcan15_site_term = {}\nnrcan15_site_term.kind = 'base'"
# The models, the IM, and other options
JOBS = {
    "mixtures": (MIXTURES, "PGA", {}),
    "geology": ({"KothaEtAl2020ESHM20SlopeGeology": 1}, "PGA", {}),
    "xvf": ({"BCHydroESHM20SSlab": 1}, "PGA", {}),
    "siteclass": ({"McVerry2006AscSC": 1}, "PGA", {}),
    "zbot": ({"[CampbellBozorgnia2014]\nestimate_width = true": 1}, "PGA", {}),
    "AvgSA": ({AVERAGED + "corr_func = 'baker_jayaram'": 1}, "AvgSA", {}),
    "IA": ({"TravasarouEtAl2003": 1}, "IA", {}),
    "least distance": ({f"[ModifiableGMPE]\n{REOPENED}": 1}, "PGA", {"minimum_distance": 8}),
    "depth": ({"Kanno2006Shallow": 0.5, "AkkarEtAlRhyp2014": 0.5}, "PGA", {}),
}


def job_for(folder, name):
    models, im, options = JOBS[name]
    files = {"s.xml": source_model(POINT), "ground.csv": SITES.format(depth=-2 * (name == "depth"))}
    options = options | {
        "sites": "",
        "site_model_file": "ground.csv",
        "intensity_measure_types_and_levels": {im: [0.02, 0.05, 0.1, 0.2, 0.4, 0.8]},
        "quantiles": "0.4 0.8",
    }
    return write_ini(folder, files, {"Active Shallow Crust": models}, **options)


@pytest.mark.parametrize("name", JOBS)
def test_the_mean_and_quantiles_are_the_engines(tmp_path, name):
    expected = json.loads((DATA / "library_jobs.json").read_text())[
        name
    ]  # [site, statistic, level]
    values = curves(job_for(tmp_path, name))
    rates = np.concatenate([values["rate"], values["rate_quantile"][:, :, 0]], axis=1)
    assert_curves_agree(-np.expm1(-50 * rates), expected, 0.01, floor=1e-3)


def test_a_mixture_is_summed_before_a_cluster_is_formed(tmp_path):
    gmms = {"Active Shallow Crust": {"BooreEtAl2014NSHMPMean": 1}}
    job = write_ini(tmp_path, {"s.xml": source_model(CHARACTERISTIC)}, gmms)
    chances = curves(job)["rate"] / 0.004
    pair = source_model(CHARACTERISTIC + CHARACTERISTIC.replace('id="c"', 'id="d"'))
    cluster = '<sourceGroup cluster="true" tom="PoissonTOM" occurrence_rate="0.001" '
    (tmp_path / "s.xml").write_text(pair.replace("<sourceGroup ", cluster))
    assert_curves_agree(curves(job)["rate"], 0.001 * (1 - (1 - chances) ** 2), 0.005, floor=1e-5)


def test_monte_carlo_draws_from_a_mixtures_parts(tmp_path):
    job = job_for(tmp_path, "mixtures")
    mean = {"hazard.quantiles": [], "hazard.average": "rates"}
    drawn = curves(job, method="monte-carlo", **mean, **{"monte_carlo.years": 3e6})["rate"]
    assert_curves_agree(drawn, curves(job, **mean)["rate"], 0.06, floor=1e-3)
