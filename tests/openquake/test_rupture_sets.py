"""Kite faults, listed ruptures, and sources that are no Poisson process."""

import json

import h5py
import numpy as np
import pytest
import rupture_jobs as jobs
from rupture_jobs import CLUSTER, MUTEX, ONE, TWO, listing, model, rupture, write_job
from scipy.stats import poisson

from hazardcube.kernels.geo import sphere
from hazardcube.kernels.geo.sections import to_sites
from hazardcube.kernels.scenario import FIELD_COUNT, RJB, RRUP, RX, RY0
from hazardcube.pipeline import (
    HazardWarning,
    InputError,
    disaggregate,
    disaggregation_maps,
    export,
    run,
)
from hazardcube.pipeline.job.derived import subject_of
from hazardcube.pipeline.job.plan import make_plan, read_source_model
from hazardcube.pipeline.model.sources.kite import KiteSurface
from hazardcube.pipeline.model.sources.sections import RuptureList, Section
from hazardcube.pipeline.running.scenario_ruptures import Request, choose_ruptures
from hazardcube.pipeline.seismicity.faults import fault_places
from nrml import CHARACTERISTIC, PLANE, POINT, SIMPLE, branch_set
from support import DATA, curves

ENGINE = json.loads((DATA / "rupture_jobs.json").read_text())["probabilities"]
ONE_MODEL = {"AbrahamsonEtAl2014": 1}
INFERRED = {"infer_occur_rates": "true", "use_rates": "true"}
KM = np.degrees(1.0 / sphere.EARTH_RADIUS_KM)


def chances(folder, xml, refinement=1, **options):
    job = write_job(folder, xml, **options)
    rates = curves(job, **{"compute.refinement": refinement})["rate"][:, 0]
    return -np.expm1(-options.get("investigation_time", 50) * rates.astype(float))


@pytest.mark.parametrize("name", jobs.JOBS)
def test_the_engines_probabilities(tmp_path, name):
    xml, options = jobs.JOBS[name]
    # With one magnitude, the last value before a truncated curve ends needs finer steps.
    refinement = 2 if name == "listric kite" else 1
    found = chances(tmp_path, xml, refinement, **options, reference_vs30_type="inferred")
    np.testing.assert_allclose(found, ENGINE[name], rtol=0.03, atol=2e-5)


@pytest.fixture(scope="module")
def once(tmp_path_factory):
    """The chances that one occurrence of each of two ruptures exceeds."""
    folder = tmp_path_factory.mktemp("once")
    return [chances(folder, model(listing("n", each)), gmms=ONE_MODEL) for each in jobs.ONCE]


def test_closed_forms(tmp_path, once):
    def found(sources, group=""):
        return chances(tmp_path, model(sources, group), gmms=ONE_MODEL)

    a, b = (1 - (0.625 + 0.25 * (1 - x) + 0.125 * (1 - x) ** 2) for x in once)
    apart = listing("a", ONE) + listing("b", TWO)
    cases = [
        (found(apart), a + b - a * b),
        (found(listing("n", ONE, TWO)), a + b - a * b),
        (found(apart, f'{MUTEX} grp_probability="0.5"'), 0.5 * (0.3 * a + 0.7 * b)),
        (
            found(
                listing("n", ONE, TWO, attributes='rup_weights="0.4 0.6"'), 'rup_interdep="mutex"'
            ),
            0.4 * a + 0.6 * b,
        ),
        (found(apart, CLUSTER), -np.expm1(-0.2 * (1 - (1 - once[0]) * (1 - once[1])))),
    ]
    for ours, expected in cases:
        np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-8)


def test_many_sources_have_the_sum_of_their_equivalent_rates(tmp_path, once):
    """Together they are sure to exceed, and their lists differ in length."""
    likely = ONE.replace("0.625 0.25 0.125", "0.0625 0.9375")
    sources = "".join(listing(f"a{i}", likely) + listing(f"b{i}", TWO) for i in range(12))
    rates = curves(write_job(tmp_path, model(sources), ONE_MODEL))["rate"][:, 0]
    none = (1 - 0.9375 * once[0]) * (0.625 + 0.25 * (1 - once[1]) + 0.125 * (1 - once[1]) ** 2)
    assert none.min() ** 12 < 1e-12
    np.testing.assert_allclose(rates, -12 * np.log(none) / 50, rtol=2e-4, atol=1e-8)


def test_models_are_averaged_after_each_has_its_equivalent_rate(tmp_path):
    xml = jobs.JOBS["mutex sources"][0]
    alone = [curves(write_job(tmp_path, xml, {name: 1}))["rate"] for name in jobs.ON_BOTH_SIDES]
    mean = curves(write_job(tmp_path, xml, use_rates="true"))["rate"]
    np.testing.assert_allclose(mean, 0.6 * alone[0] + 0.4 * alone[1], rtol=1e-4)


def test_poisson_probabilities_are_a_rate(tmp_path):
    counts = " ".join(map(str, poisson.pmf(range(8), 0.2)))
    xml = model(listing("n", rupture("simpleFault", PLANE, 7.1, counts)))
    assert not make_plan(write_job(tmp_path, xml), {}).calc.tree.mean_sources[0].occurrence
    found = chances(tmp_path, xml, gmms={"BooreAtkinson2008": 1})
    expected = chances(tmp_path, model(CHARACTERISTIC), gmms={"BooreAtkinson2008": 1})
    np.testing.assert_allclose(found, expected, rtol=0.005)


def test_poisson_lists_add_up(tmp_path):
    rare = [each.replace("0.625 0.25 0.125", "0.9999 0.0001") for each in (ONE, TWO)]
    parts = [listing("a", rare[0]), jobs.multi_fault(0.001), listing("b", *rare[::-1])]
    whole, *each = (
        curves(write_job(tmp_path, model(sources)))["rate"] for sources in ("".join(parts), *parts)
    )
    np.testing.assert_allclose(whole, sum(each), rtol=1e-3, atol=1e-11)


def test_distances_to_a_vertical_line_of_sections_in_any_order_and_direction():
    random = np.random.default_rng(3)
    ends = [(0.0, 12.0), (30.0, 12.0), (30.0, 55.0)]
    sections = [
        Section.of_surface(KiteSurface([np.array([[x * KM, 0, 2], [x * KM, 0, 12]]) for x in pair]))
        for pair in ends
    ]
    x, y = random.uniform([-40, -40], [90, 40], (50, 2)).T
    beyond = np.maximum(np.maximum(-x, x - 55.0), 0.0)
    for order in ([0, 1, 2], [1, 2, 0]):
        listed = RuptureList.of([[sections[i] for i in order]], np.array([7.0]), np.zeros(1))
        out = np.empty((FIELD_COUNT, 50))
        to_sites(*listed.packed, 0, sphere.unit_vectors(x * KM, y * KM), out)
        rjb = np.hypot(beyond, y)
        np.testing.assert_allclose(out[[RX, RY0, RJB]], [-y, beyond, rjb], atol=0.01)
        np.testing.assert_allclose(out[RRUP], np.hypot(rjb, 2.0), atol=0.02)


def test_ruptures_in_hdf5_are_those_in_xml(tmp_path):
    names, magnitudes, p = map(np.array, zip(*jobs.BROKEN))
    with h5py.File(tmp_path / "s.hdf5", "w") as file:
        file["m/mag"], file["m/rake"], file["m/probs_occur"] = (
            magnitudes,
            90.0 + 0 * p,
            np.c_[1 - p, p],
        )
        file["m/rupture_idxs"] = [name.replace(",", " ").encode() for name in names]
        file["n/magnitude"], file["n/rake"], file["n/probs_occur"] = (
            [6.8],
            [90],
            [[0.625, 0.25, 0.125]],
        )
        file["n/hypocenter"], file["n/mesh3d"] = [[50.5, 35.3, 9]], jobs.POINTS
        file["n/slice"] = [[0, len(jobs.POINTS)]]
    stored = '<multiFaultSource id="m" name="m"/>' + listing("n")
    written = jobs.multi_fault() + listing("n", rupture("gridded", jobs.CLOUD))
    found, expected = (chances(tmp_path, model(s), gmms=jobs.NEAREST) for s in (stored, written))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    with pytest.raises(InputError, match=r"s\.hdf5: it lacks /other"):
        chances(tmp_path, model(listing("other")))
    with h5py.File(tmp_path / "s.hdf5", "a") as file:
        del file["n/mesh3d"], file["m/rupture_idxs"]
        file["n/mesh3d"], file["m/rupture_idxs"] = jobs.POINTS[:, :2], np.arange(4)
    with pytest.raises(InputError, match="(?s)idxs must be .* strings.*mesh3d must be: longitude"):
        chances(tmp_path, model(stored))


def test_weights_of_ruptures_that_are_not_mutex_are_warned_of(tmp_path):
    xml = model(listing("n", ONE, TWO, attributes='rup_weights="0.4 0.6"'))
    with pytest.warns(HazardWarning, match="rup_weights have no effect"):
        make_plan(write_job(tmp_path, xml), {})


def test_the_minimum_magnitude_drops_listed_ruptures(tmp_path):
    found = chances(tmp_path, model(listing("n", ONE, TWO)), minimum_magnitude=6.5)
    np.testing.assert_allclose(found, chances(tmp_path, model(listing("n", ONE))), rtol=1e-6)


def test_a_kite_leaves_out_what_it_cannot_hold(tmp_path):
    with pytest.warns(HazardWarning, match="too small for ruptures of M 7 or more"):
        found = chances(tmp_path, model(jobs.kite_fault(PLANE, "0.01 0.004 0.001 0.001")))
    np.testing.assert_allclose(found, chances(tmp_path, model(jobs.kite_fault(PLANE))), rtol=0.005)


def test_a_branch_that_outgrows_a_kite_is_warned_of(tmp_path):
    law = '<incrementalMFD minMag="6.6" binWidth="0.4"><occurRates>{}</occurRates></incrementalMFD>'
    sets = branch_set("incrementalMFDAbsolute", {law.format("0.01"): 0.5, law.format("0 1"): 0.5})
    with pytest.warns(HazardWarning, match="too small for ruptures of M 7 or more on 'k'"):
        make_plan(write_job(tmp_path, model(jobs.kite_fault(PLANE)), branch_sets=sets), {})


@pytest.mark.parametrize("bounds", ["joint", "termwise"])
def test_a_fuzzy_magnitude_takes_no_rupture_off_a_kite(tmp_path, bounds):
    """M 6.6 fits and M 7 does not. A simple fault's ruptures also lengthen once they fill it."""
    plane = PLANE.replace("50.5 35.5 ", "")
    kite = jobs.kite_fault(plane, "0 0 0.001 0.5")
    simple = jobs.kite_fault(plane, "0 0 0.001").replace("kiteFault", "simpleFault")
    fuzzy = {"magnitude": 0.4, "alphas": [0, 1], "bounds": bounds}
    found, expected = (
        curves(write_job(tmp_path, model(s), {"BooreEtAl2014": 1}), method="fuzzy", fuzzy=fuzzy)
        for s in (kite, simple)
    )
    for name in ("rate_lower", "rate_upper"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0.03, atol=1e-6)


@pytest.mark.parametrize(
    "sources",
    [jobs.multi_fault(), jobs.kite_fault(jobs.kite(*jobs.RAGGED))],
    ids=["listed", "kite"],
)
def test_the_other_methods_agree(tmp_path, sources):
    job = write_job(tmp_path, model(sources), **INFERRED)
    classical = curves(job)["rate"]
    counted = curves(job, **{"method": "monte-carlo", "monte_carlo.years": 4e6})["rate"]
    assert (
        abs(counted - classical) <= 0.02 * classical + 4 * np.sqrt(classical / 4e6) + 1e-6
    ).all()
    cuts = curves(job, **{"method": "fuzzy", "fuzzy.rate_fraction": 0.2, "fuzzy.alphas": [0, 1]})
    np.testing.assert_allclose(cuts["rate_upper"][:, 0], 1.2 * classical, rtol=0.02, atol=1e-7)


def test_scenarios_and_tests_take_each_rupture_where_it_is(tmp_path):
    job = write_job(tmp_path, model(jobs.multi_fault()), **INFERRED)
    calc = make_plan(job, {}).calc
    assert [r.magnitude for r in choose_ruptures(calc, Request(source="m")).ruptures] == [7.2]
    east = choose_ruptures(calc, Request(source="m", magnitude=6.4, at=(50.9, 35.5))).ruptures[0]
    assert east.positions.tolist() == [3]
    with pytest.raises(InputError, match=r"none is M 7\. The nearest is M 6\.9"):
        choose_ruptures(calc, Request(source="m", magnitude=7.0))
    parts = subject_of(*read_source_model(job, {})).sources
    rates = -np.log([0.8 * 0.85, 0.9, 0.95]) / 50
    np.testing.assert_allclose([part.annual_rate for part in parts], rates)
    lon = sphere.lon_lat(fault_places(parts[1])[0])[0]
    np.testing.assert_allclose([lon.min(), lon.max()], [50.1, 50.7], atol=0.02)


def test_the_cube_and_the_report_say_that_rates_are_equivalent(tmp_path):
    job = write_job(tmp_path, jobs.JOBS["cluster"][0])
    cube = run(job, tmp_path / "out")
    assert cube.attrs["equivalent_rate_years"] == 50
    assert "rates hold for a span of 50 years" in (tmp_path / "out" / "report.html").read_text()
    with pytest.warns(HazardWarning, match="the risk integral takes their equivalent rates as if"):
        export(tmp_path / "out", formats=["risk-targeted"])
    assert "not Poisson" in (tmp_path / "out" / "risk-targeted" / "risk_targeted.csv").read_text()
    with pytest.raises(InputError, match="disaggregation needs Poisson sources"):
        disaggregation_maps(job, tmp_path / "shares")
    assert not (tmp_path / "shares").exists()
    for method in ("monte-carlo", "fuzzy"):
        with pytest.raises(InputError, match=f"the {method} method needs Poisson sources, but 'c'"):
            make_plan(job, {"method": method})
    with pytest.raises(InputError, match="needs Poisson sources"):
        subject_of(*read_source_model(job, {}))
    with pytest.raises(InputError, match="needs Poisson sources"):
        disaggregate(job, site=(50.3, 35.4), im="PGA")


PAIR = listing("a", ONE) + listing("b", TWO)
POINTS = POINT + POINT.replace('id="p"', 'id="q"')


@pytest.mark.parametrize(
    "xml, options, message",
    [
        (model(PAIR, years=1), {}, "for 1 years, and the job is for 50"),
        (model(PAIR).replace(' investigation_time="50"', ""), {}, "need a span of time"),
        (model(PAIR.replace("0.625", "0.7")), {}, "probs_occur of rupture 1 must"),
        (model(PAIR, MUTEX.replace("0.7", "0.6")), {}, "must sum to 1"),
        (model(PAIR, MUTEX.replace("0.3 0.7", "1")), {}, "has 1 values, and needs 2"),
        (model(PAIR, f'{MUTEX} rup_interdep="mutex"'), {}, "together with rup_interdep"),
        (model(PAIR, 'grp_probability="0.5"'), {}, "OpenQuake ignores it elsewhere"),
        (model(PAIR, 'occurrence_rate="0.5"'), {}, 'needs cluster="true"'),
        (model(POINT, 'rup_interdep="mutex"'), {}, "non-parametric sources alone"),
        (model(SIMPLE, CLUSTER), {}, "a cluster of floating"),
        (model(POINT.replace('name="p"', 'tom="FatedTOM"')), {}, 'tom="FatedTOM" is not'),
        (model(jobs.multi_fault().replace('"east"', '"north"')), {}, "no section 'north'"),
        (model(listing("n")), {}, "lists no ruptures, and there is no s.hdf5"),
        (
            model(
                jobs.multi_fault().replace('"east"/>', '"east"/><sectionIndexes indexes="west"/>')
            ),
            {},
            "rupture 4: <multiPlanesRupture> has 2 of <sectionIndexes>",
        ),
        (
            model(listing("n", ONE, TWO.replace("<rake>", "<rake>0</rake><rake>"))),
            {},
            "rupture 2: <singlePlaneRupture> has 2 of <rake>",
        ),
        (model(POINT).replace("</nrml>", "<sourceModel/></nrml>"), {}, "than one <sourceModel>"),
        (
            model(listing("n", ONE, TWO.replace('lon="50.5" lat="35.3"', 'lon="35.3" lat="50.5"'))),
            {},
            "the hypocentre of rupture 2 is over 2,0.. km from its surface",
        ),
        (
            model(listing("n", TWO.replace('lat="35.5"', 'lat="53.5"', 1))),
            {},
            "rupture 1: plane 1 is no rectangle",
        ),
        (
            model(listing("n", rupture("gridded", jobs.CLOUD.replace("50.200", "5.200", 1)))),
            {},
            "a vertex of the gridded surface is [34],... km from the next",
        ),
        (
            model(jobs.kite_fault(jobs.kite(*jobs.TAPERED).replace("35.42", "53.42", 1))),
            {},
            "a vertex of profile 1 is 2,0.. km from the next",
        ),
        (model(listing("n", rupture("gridded", jobs.CLOUD))), {}, "lacks the rx, ry0.* width"),
        (
            model(jobs.kite_fault(jobs.kite(*(rows[::-1] for rows in jobs.LISTRIC)))),
            {},
            "profile 1 does not deepen",
        ),
        (
            model(POINTS, MUTEX),
            {
                "branch_sets": branch_set(
                    "bGRAbsolute", {"1": 0.5, "0.9": 0.5}, 'applyToSources="p"'
                )
            },
            "only some sources of the group 'g'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refusals(tmp_path, xml, options, message):
    with pytest.raises(InputError, match=message):
        make_plan(write_job(tmp_path, xml, **options), {})
