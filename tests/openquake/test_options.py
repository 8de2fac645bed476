"""Options of a job.ini that choose a part of the job, or ask for nothing that we compute."""

import numpy as np
import pytest

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.job.plan import make_plan
from nrml import CHARACTERISTIC, POINT, branch_set, source_model, write_ini

TWO_MODELS = {"Active Shallow Crust": {"BooreEtAl2014": 0.3, "Idriss2014": 0.7}}


def curves(folder, **options):
    plan = make_plan(write_ini(folder, {"s.xml": source_model(POINT)}, **options), {})
    return plan.calc.levels, plan.method.compute(plan.calc.sites.select())


def test_a_single_level_is_among_the_levels(tmp_path):
    levels, one = curves(tmp_path, intensity_measure_types_and_levels={"PGA": [0.123]})
    _, two = curves(tmp_path, intensity_measure_types_and_levels={"PGA": [0.123, 1]})
    np.testing.assert_allclose(one["rate"][:, levels == 0.123], two["rate"][..., 0], 1e-3)


def test_collapsed_models_are_one_branch_of_their_mean_rate(tmp_path):
    _, apart = curves(tmp_path, gmms=TWO_MODELS, individual_rlzs=True)
    options = {"individual_rlzs": True, "collapse_gsim_logic_tree": "gmpeModel"}
    _, one = curves(tmp_path, gmms=TWO_MODELS, **options)
    mean = np.tensordot([0.3, 0.7], apart["rate_branch"], (0, 1))
    np.testing.assert_allclose(one["rate_branch"], mean[:, None], 1e-3, 1e-9)
    np.testing.assert_allclose(one["rate"], mean, 1e-3, 1e-9)


def test_several_site_models_are_one(tmp_path):
    files = {"s.xml": source_model(POINT), "a.csv": "lon,lat,vs30\n50,35,300\n"}
    files["b.csv"] = "vs30,lon,lat\n500,50.7,35.3\n"
    job = write_ini(tmp_path, files, sites="", site_model_file="a.csv b.csv", exposure_file="e.xml")
    sites = make_plan(job, {}).calc.sites.select()
    assert sites.lon.tolist() == [50, 50.7] and sites.conditions[:, 0].tolist() == [300, 500]
    (tmp_path / "b.csv").write_text("lon,lat\n50.7,35.3\n")
    with pytest.raises(InputError, match="b.csv: its columns are not those of a.csv"):
        check(job)


@pytest.mark.parametrize(
    "options, ids",
    [
        ({"source_id": "p"}, ["p", "p2"]),
        ({"source_id": "p2 c"}, ["c", "p2"]),
        ({"discard_trts": "Volcanic"}, ["c", "p"]),
        ({"minimum_intensity": 0.1, "collapse_level": 0, "mag_bin_width": 1}, ["c", "p", "p2"]),
    ],
)
def test_the_sources_that_count(tmp_path, options, ids):
    files = {"s.xml": source_model(POINT + CHARACTERISTIC)}
    files["s2.xml"] = source_model(POINT.replace('id="p"', 'id="p2"'), "Volcanic")
    gmms = TWO_MODELS | {"Volcanic": {"Idriss2014": 1}}
    sets = branch_set("bGRRelative", {"0.1": 1}, 'applyToSources="p"')
    tree = make_plan(write_ini(tmp_path, files, gmms, sets, **options), {}).calc.tree
    assert sorted(source.id for source in tree.mean_sources) == ids


@pytest.mark.parametrize(
    "options, message",
    [
        ({"source_id": "q"}, "no source's id begins 'q'"),
        ({"discard_trts": "Volcano"}, "no region 'volcano'"),
        ({"collapse_gsim_logic_tree": "bs9"}, "no branch set 'bs9'"),
        ({"minimun_intensity": 0.1}, "'minimun_intensity = 0.1' is not supported"),
    ],
)
def test_a_name_that_matches_nothing_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        check(write_ini(tmp_path, {"s.xml": source_model(POINT)}, **options))


def test_a_vs30_that_is_set_is_not_overridden_unseen(tmp_path):
    job = write_ini(tmp_path, {"s.xml": source_model(POINT)}, override_vs30=300)
    with pytest.raises(InputError, match=r"Set sites.vs30_override = \[\] too"):
        make_plan(job, {"sites.vs30": 500})
    sites = make_plan(job, {"sites.vs30": 500, "sites.vs30_override": []}).calc.sites
    assert sites.active_conditions()[0, 0] == 500
