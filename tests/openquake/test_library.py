"""The adapter, against OpenQuake's real library. `make test-openquake` installs it."""

import json
import pickle

import numpy as np
import pytest

from hazardcube.kernels.scenario import CONDITION_NAMES, FIELD_COUNT, FIELD_NAMES
from hazardcube.pipeline import InputError, check, run
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.gmm.settings import LibraryModelSettings
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.openquake import library
from nrml import AREA, POINT, SIMPLE, source_model, write_ini
from support import assert_curves_agree, curves

pytestmark = pytest.mark.skipif(not library.is_installed(), reason="see `make test-openquake`")
IMS = ["PGA", "SA(0.33)"]
SCALED = "[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\nset_scale_median_scalar.scaling_factor = 2"


def job_with(folder, model, sources=POINT, **options):
    levels = dict.fromkeys(IMS, [0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
    options = {"intensity_measure_types_and_levels": levels, "reference_vs30_value": 400} | options
    gmms = {"Active Shallow Crust": {model: 1}}
    return write_ini(folder, {"s.xml": source_model(sources)}, gmms, **options)


@pytest.mark.parametrize(
    "text",
    [
        "Allen2012_SS14",
        "AbrahamsonEtAl2014RegCHN",
        "PezeschkEtAl2015NGAEastM1SS",
        "AbrahamsonEtAl2015SSlabHigh",
        "[BooreEtAl2014]\nregion = 'CAL'",
        "[NRCan15SiteTerm]\ngmpe_name = 'ToroEtAl2002SHARE'",
        SCALED,
    ],
    ids=["step", "alias", "one magnitude a call", "backarc", "parameter", "wrapper", "modified"],
)
def test_motions_are_those_of_the_librarys_own_route(tmp_path, text):
    from openquake.hazardlib import contexts, valid

    sites = ", ".join(f"{50 + i / 50} 35.5" for i in range(32))  # enough for cells
    job = job_with(tmp_path, text, horiz_comp_to_geom_mean="true", sites=sites)
    model = pickle.loads(pickle.dumps(make_plan(job, {}))).calc.regions["active_shallow_crust"]
    random, batch = np.random.default_rng(0), np.zeros((FIELD_COUNT, 300))
    rjb, ztor = np.expm1(random.uniform(0, 5.5, 300)), random.uniform(0, 12, 300)
    rrup, ground = np.hypot(rjb, ztor), np.array([400, 1, 250, 1.5, 1])
    fields = [random.choice([5.25, 6.85], 300), 90, 50, 12, ztor, ztor + 4, rjb, rrup, rjb, 0]
    batch[:-1] = np.broadcast_arrays(*fields, rjb + 3, rrup + 5)
    found = model.gmms.models[0].evaluate(batch, 300, ground)

    settings = {"imtls": dict.fromkeys(IMS, [0]), "horiz_comp_to_geom_mean": True}
    maker = contexts.ContextMaker("*", [valid.gsim(text)], settings)
    order, context = np.argsort(batch[0]), maker.new_ctx(300)
    for name, values in [*zip(FIELD_NAMES, batch[:, order]), *zip(CONDITION_NAMES, ground)]:
        if (name := name.replace("_measured", "measured")) in context.dtype.names:
            context[name] = values
    np.testing.assert_allclose(
        found[:2, :, order], maker.get_mean_stds([context])[:2, 0], atol=2e-3
    )


@pytest.mark.parametrize("name", ["ChiouYoungs2014", "SadighEtAl1997"], ids=["recorded", "called"])
def test_hazard_is_that_of_our_own_form_of_the_model(tmp_path, name):
    ours = curves(job_with(tmp_path, name, AREA + SIMPLE))["rate"]
    job = job_with(tmp_path, "Theirs", AREA + SIMPLE)
    cube = run(job, tmp_path / "out", overrides={"models.Theirs.openquake": name})
    assert_curves_agree(cube.rate.transpose("site", ...), ours, 0.005)
    origin = {"tier": "openquake", "version": "3.26.2"}
    assert json.loads(cube.attrs["models"]) == {"Theirs": origin}


@pytest.mark.parametrize(
    "text, message",
    [
        ("Allen2012_SS41", "Did you mean 'Allen2012_SS14'"),
        ("McVerry2006AscSC", "it needs the site parameter siteclass"),
        ("ZhaoEtAl2016SSlabPErg", "it needs clat, clon, rvolc, which we cannot supply"),
        ("[BooreEtAl2014]\nregoin = 'CAL'", "regoin"),
        ("[BooreEtAl2014.mixture_model]\nfactors = [1, 2]\nweights = [1, 1]", "weights sum to 2"),
        ("AllenEtAl2012", "it has no PGA"),
        ("[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\nfrom_string = {}", "modifier from_string"),
        ("[NRCan15SiteTerm]\ngmpe_name = 'ModifiableGMPE'\nCoeffsTable = {}", "modifier Coeffs"),
        ("[BooreEtAl2014]\n__class__ = 1", "the parameter __class__"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        check(job_with(tmp_path, text))


def test_a_model_that_counts_on_one_vs30_is_given_one_a_call(tmp_path):
    def bound(*vs30):
        grounds = np.array([[each, 0, 50, 1, 0] for each in vs30])
        usage = Usage(np.array([5.0, 7.0]), (5, 20), 100.0, grounds, is_listed_once=True)
        settings = LibraryModelSettings(openquake="SiMidorikawa1999Asc")
        return library.bind_library("M", settings, tmp_path, ["PGV"], usage)[0][1], grounds

    batch = np.full((FIELD_COUNT, 2), 6.5)
    model, grounds = bound(400.0, 800.0)
    for found, ground in zip(model.at_sites([batch, batch], grounds), grounds):
        np.testing.assert_allclose(found, bound(ground[0])[0].evaluate(batch, 2, ground)[:2])


def test_cav_in_other_units_is_refused(tmp_path):
    with pytest.raises(InputError, match="CAV is not known to be in g s"):
        check(job_with(tmp_path, "CampbellBozorgnia2019"), overrides={"hazard.ims": ["CAV"]})


def test_a_period_beyond_the_model(tmp_path):
    with pytest.raises(InputError, match=r"Kanno2006Shallow has no SA\(9.0\)"):
        check(job_with(tmp_path, "Kanno2006Shallow"), overrides={"hazard.ims": ["SA(9)"]})


def test_a_table_agrees_with_the_librarys_reader(tmp_path):
    from openquake.hazardlib.gsim.can15 import nbcc2015_aa13

    file = f"{nbcc2015_aa13.BASE_PATH_AA13}/Wcrust_med_clC.hdf5"
    job = job_with(tmp_path, "T", maximum_distance=1000, sites="50.5 35.5, 53 35, 59.6 35")
    ours = curves(job, **{"models.T.table": file})["rate"]
    entry = {"openquake": "GMPETable", "parameters": {"gmpe_table": file}}
    assert_curves_agree(ours, curves(job, **{"models.T": entry})["rate"], 0.005)


@pytest.mark.parametrize(
    "name", ["AbrahamsonEtAl2014", "BooreEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014"]
)
def test_nga_west2_is_recorded_and_gives_our_own_forms_hazard(tmp_path, name):
    ours = curves(job_with(tmp_path, name, SIMPLE, minimum_distance=5))["rate"]
    job = job_with(tmp_path, "Theirs", SIMPLE, minimum_distance=5)
    plan = make_plan(job, {"models.Theirs.openquake": name})
    assert not plan.calc.regions["active_shallow_crust"].gmms.models[0].is_slow
    assert_curves_agree(plan.method.compute(plan.calc.sites.select())["rate"], ours, 0.001)
