"""Small jobs that rest on a convention of the engine, against the answers of OpenQuake 3.26.2."""

import csv

import numpy as np
import pytest

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.job.plan import make_plan
from nrml import AREA, POINT, branch_set, source_model, write_ini
from support import DATA, curves


@pytest.mark.parametrize("case", sorted((DATA / "engine").iterdir()), ids=lambda case: case.name)
def test_the_engines_probabilities(case):
    plan = make_plan(case / "job.ini", {})
    hazard, rates = plan.job.hazard, plan.method.compute(plan.calc.sites.select())
    curves = {"mean": rates["rate"][0]}
    for index, quantile in enumerate(hazard.quantiles):
        curves[f"quantile-{quantile}"] = rates["rate_quantile"][0, index]
    rows = list(csv.DictReader((case / "expected.csv").read_text().splitlines()))
    found = [
        curves[row["statistic"]][hazard.ims.index(im), hazard.levels[im].index(float(row["level"]))]
        for row in rows
        for im in [row["im"]]
    ]
    probabilities = -np.expm1(-hazard.investigation_time * np.array(found))
    np.testing.assert_allclose(probabilities, [float(row["probability"]) for row in rows], 0.005)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"minimum_magnitude": {"active shallow crust": 6}}, "Spell them alike"),
        ({"maximum_distance": {"Active Shallow Crust": "far", "Other": 1}}, "must hold numbers"),
        ({"gmms": {"A b": {"Idriss2014": 1}, "a_B": {"Idriss2014": 1}}}, "are one region"),
        ({"gmms": {"Default": {"Idriss2014": 1}}}, "cannot name a tectonic region"),
        ({"gmms": {"Active Shallow Crust": {"Idriss2014 x=1": 1}}}, "is no model's name"),
        ({"branch_sets": branch_set("bGRRelative", {"0": 1}, 'applyToSources="p*"')}, r"'p\*'"),
        ({"source": POINT.replace('name="p"', 'tectonicRegion="Slab"')}, "and its group's"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, changes, message):
    changes = dict(changes)
    files = {"s.xml": source_model(changes.pop("source", POINT))}
    with pytest.raises(InputError, match=message):
        check(write_ini(tmp_path, files, **changes))


@pytest.mark.parametrize(
    "overrides, ground",
    [
        ({"grid": {"bounds": [50, 35, 50.2, 35.1]}}, [450, 1, 77]),
        ({"sites": {"file": "bare.csv"}}, [450, 1, 77]),
        ({"sites": {"file": "own.csv"}}, [300, 0, 9]),
        ({"grid": {"bounds": [50, 35, 50.2, 35.1], "vs30": 300, "z1pt0": 9}}, [300, 0, 9]),
    ],
)
def test_other_sites_keep_the_jobs_ground_unless_they_have_a_vs30(tmp_path, overrides, ground):
    files = {"s.xml": source_model(POINT), "bare.csv": "lon,lat\n50,35\n"}
    files["own.csv"] = "lon,lat,vs30,z1pt0\n50,35,300,9\n"
    options = {"reference_vs30_type": "measured", "reference_depth_to_1pt0km_per_sec": 77}
    plan = make_plan(write_ini(tmp_path, files, reference_vs30_value=450, **options), overrides)
    assert plan.calc.sites.select().conditions[0, :3].tolist() == ground


def test_equivalent_distances_make_ruptures_into_points(tmp_path):
    deep = '<hypoDepth probability="0.5" depth="6"/><hypoDepth probability="0.5" depth="14"/>'
    spread = POINT.replace('<hypoDepth probability="1" depth="10"/>', deep)
    files = {"s.xml": source_model(spread + AREA)}
    options = {"reqv_file": {"Active Shallow Crust": "r.hdf5"}, "reqv_ignore_sources": "a"}
    with pytest.warns(UserWarning, match="equivalent distances are not applied"):
        found = curves(write_ini(tmp_path, files, **options))["rate"]
    files = {"s.xml": source_model(POINT.replace("WC1994", "PointMSR") + AREA)}
    np.testing.assert_allclose(found, curves(write_ini(tmp_path, files))["rate"], rtol=1e-5)


def test_a_site_model_without_vs30_still_says_where_it_was_measured(tmp_path):
    def rates(name, files, **options):
        files, gmms = (
            files | {"s.xml": source_model(POINT)},
            {"Active Shallow Crust": {"ChiouYoungs2014": 1}},
        )
        plan = make_plan(write_ini(tmp_path / name, files, gmms, **options), {})
        return plan.method.compute(plan.calc.sites.select())["rate"]

    table = {"ground.csv": "lon,lat,vs30measured\n50.3,35.4,1\n50.9,35.1,0\n"}
    measured, inferred = (rates(k, {}, reference_vs30_type=k) for k in ("measured", "inferred"))
    assert not np.allclose(measured, inferred, 0.01, 0.0)
    for kind in ("measured", "inferred"):
        found = rates(
            f"table-{kind}", table, site_model_file="ground.csv", reference_vs30_type=kind
        )
        np.testing.assert_allclose(found, [measured[0], inferred[1]], 1e-6)
