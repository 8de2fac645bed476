"""OpenQuake jobs: each gives what the same model gives natively, or is refused by name."""

import numpy as np
import pytest

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.job.plan import make_plan
from nrml import (
    AREA,
    CHARACTERISTIC,
    COMPLEX,
    CURVED,
    EDGES,
    FLAT,
    MULTI,
    NATIVE_PLANE,
    NATIVE_STYLE,
    PLANE,
    POINT,
    SIMPLE,
    SIMPLE_RATE,
    WHOLE,
    branch_set,
    nrml,
    source_model,
    write_ini,
)
from support import LAW, LEVELS, assert_curves_agree, curves, fault, feature, write_job, zone

SITES = {"points": [[50.3, 35.4], [50.9, 35.1]]}


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize(
    "xml, features",
    [
        (POINT, [feature("Point", [50.5, 35.5], **LAW, **NATIVE_STYLE)]),
        (AREA, [zone(**LAW, **NATIVE_STYLE)]),
        (
            MULTI,
            [
                feature(
                    "Point", [50.5, 35.5], magnitudes=[5, 5.5], rates=[0.1, 0.02], **NATIVE_STYLE
                ),
                feature("Point", [50.6, 35.2], magnitude=6, rate=0.003, **NATIVE_STYLE),
            ],
        ),
        (
            SIMPLE,
            [fault(**NATIVE_PLANE, b=1, mmin=5, mchar=6.75, rate=SIMPLE_RATE)],
        ),
        (CHARACTERISTIC, [fault(**NATIVE_PLANE, magnitude=7.1, rate=0.004, floating=False)]),
        (
            COMPLEX,
            [feature("MultiLineString", EDGES, **LAW, rake=90, aspect=2, scaling=[-3.476, 0.952])],
        ),
        (CHARACTERISTIC.replace(PLANE, CURVED), [WHOLE]),
        (CHARACTERISTIC.replace(PLANE, FLAT), [WHOLE]),
    ],
    ids=["point", "area", "multi", "simple", "characteristic", "complex", "curved", "planar"],
)
def test_each_source_type(tmp_path, version, xml, features):
    found = curves(write_ini(tmp_path, {"s.xml": source_model(xml, version=version)}))["rate"]
    assert_curves_agree(found, curves(write_job(tmp_path, features, sites=SITES))["rate"], 0.015)


def test_a_job_can_give_a_scaling_relation_and_distances_by_magnitude(tmp_path):
    files = {"s.xml": source_model(POINT.replace("WC1994", "Ours"))}
    job = write_ini(tmp_path, files, maximum_distance="[(7, 70), (5, 20)]")
    point = feature("Point", [50.5, 35.5], **LAW, **NATIVE_STYLE, scaling="PeerMSR")
    native = write_job(
        tmp_path, [point], sites=SITES, hazard={"max_distance_km": [[5, 20], [7, 70]]}
    )
    assert_curves_agree(
        curves(job, scaling={"Ours": [-4, 1]})["rate"], curves(native)["rate"], 1e-5
    )


def test_several_files_regions_distances_and_minimum_magnitude(tmp_path):
    files = {"s1.xml": source_model(POINT), "s2.xml": source_model(AREA, "Stable Continental")}
    gmms = {"Active Shallow Crust": {"BooreEtAl2014": 1}, "Stable Continental": {"[Idriss2014]": 1}}
    distances = "{'Stable Continental': 40, 'default': 200}"
    job = write_ini(
        tmp_path,
        files,
        gmms,
        maximum_distance=distances,
        minimum_magnitude="{'Active Shallow Crust': 6, 'default': 0}",
    )
    point = [feature("Point", [50.5, 35.5], **LAW | {"mmin": 6}, **NATIVE_STYLE)]
    expected = curves(write_job(tmp_path, point, sites=SITES))["rate"]
    tables = {
        "sites": SITES,
        "gmm": {"stable": {"Idriss2014": 1}},
        "hazard": {"max_distance_km": 40},
    }
    expected += curves(write_job(tmp_path, [zone(**LAW, **NATIVE_STYLE)], **tables))["rate"]
    assert_curves_agree(curves(job)["rate"], expected, 0.015)


def test_probabilities_are_averaged_unless_use_rates(tmp_path):
    gmms = {"Active Shallow Crust": {"BooreEtAl2014": 0.5, "SharmaEtAl2009": 0.5}}
    files = {"s.xml": source_model(POINT)}
    default = curves(write_ini(tmp_path, files, gmms, individual_rlzs="true"))
    rates = default["rate_branch"]
    np.testing.assert_allclose(
        np.exp(-50 * default["rate"]), np.exp(-50 * rates).mean(axis=1), rtol=1e-9
    )
    found = curves(write_ini(tmp_path, files, gmms, use_rates="true"))["rate"]
    np.testing.assert_allclose(found, rates.mean(axis=1), rtol=1e-5)


def test_relative_branches_keep_the_moment_rate(tmp_path):
    xml = source_model(POINT.replace("5.02", "5").replace("6.97", "7"))
    sets = branch_set("bGRRelative", {"+0.2": 1}) + branch_set(
        "maxMagGRRelative", {"0.5": 1}, 'applyToSources="p"'
    )
    magnitudes, rates = (
        make_plan(write_ini(tmp_path, {"s.xml": xml}, None, sets), {})
        .calc.tree.mean_sources[0]
        .bins[0]
    )
    assert magnitudes[-1] == 7.45 and rates[0] / rates[10] == pytest.approx(10**1.2)
    before = 10 ** (3.5 + 9.05) / 0.5 * (10**3.5 - 10**2.5)
    assert rates @ 10 ** (1.5 * magnitudes + 9.05) == pytest.approx(before, rel=0.005)


def test_an_end_halfway_through_a_bin_is_rounded_up(tmp_path):
    """As in the engine's area-source demo, whose last bin is 6.4 to 6.6."""
    xml = source_model(POINT.replace("6.97", "6.5"))
    plan = make_plan(write_ini(tmp_path, {"s.xml": xml}, width_of_mfd_bin=0.2), {})
    magnitudes, rates = plan.calc.tree.mean_sources[0].bins[0]
    assert (magnitudes[-1], rates[-1]) == pytest.approx((6.5, 10**-2.9 - 10**-3.1))


def test_levels_poes_and_overrides(tmp_path):
    job = write_ini(tmp_path, {"s.xml": source_model(POINT)}, poes="0.1 0.02")
    plan = make_plan(job, {"hazard.truncation": 2})
    np.testing.assert_allclose(plan.calc.levels[0], LEVELS)
    assert (plan.job.hazard.return_periods, plan.job.hazard.truncation) == ([474.6, 2475], 2)


def test_a_region_becomes_a_grid_with_its_spacing_in_km(tmp_path):
    options = {"sites": "", "region": "50 35, 51 35, 50 36", "region_grid_spacing": 10}
    sites = make_plan(write_ini(tmp_path, {"s.xml": source_model(POINT)}, **options), {}).calc.sites
    assert np.multiply(
        sites.spacing, [111.195 * np.cos(np.radians(35.5)), 111.195]
    ) == pytest.approx(10, rel=1e-3)
    widened_km2 = 91 * 111.2 / 2 + (91 + 111.2 + 143.4) * 10 + np.pi * 100
    assert sites.count == pytest.approx(widened_km2 / 100, rel=0.08)


def test_an_xml_site_model(tmp_path):
    site = '<site lon="50.3" lat="35.4" vs30="300" vs30Type="measured" z1pt0="100" z2pt5="2"/>'
    files = {"s.xml": source_model(POINT), "ground.xml": nrml(f"<siteModel>{site}</siteModel>")}
    plan = make_plan(write_ini(tmp_path, files, site_model_file="ground.xml"), {})
    np.testing.assert_array_equal(plan.calc.sites.select().conditions, [[300, 1, 100, 2, 0]] * 2)


def test_reference_values_fill_the_columns_that_a_site_model_lacks(tmp_path):
    files = {"s.xml": source_model(POINT), "ground.csv": "lon,lat,vs30,z2pt5\n50.3,35.4,300,2\n"}
    options = {"reference_depth_to_1pt0km_per_sec": 77, "reference_depth_to_2pt5km_per_sec": 5}
    plan = make_plan(write_ini(tmp_path, files, site_model_file="ground.csv", **options), {})
    np.testing.assert_array_equal(plan.calc.sites.select().conditions, [[300, 0, 77, 2, 0]] * 2)


@pytest.mark.parametrize(
    "columns, values, reference, expected",
    [
        ("vs30", "300", "true", 1),
        ("vs30", "300", "false", 0),
        ("vs30,backarc", "300,0", "true", 0),
        ("vs30,backarc", "300,1", "false", 1),
        ("backarc", "1", "false", 1),
    ],
)
def test_backarc_is_the_site_models_or_else_the_reference(
    tmp_path, columns, values, reference, expected
):
    files = {"s.xml": source_model(POINT), "ground.csv": f"lon,lat,{columns}\n50.3,35.4,{values}\n"}
    ini = write_ini(tmp_path, files, site_model_file="ground.csv", reference_backarc=reference)
    assert make_plan(ini, {}).calc.sites.select().conditions[:, 4].tolist() == [expected] * 2


def test_all_that_we_lack_is_named_in_one_message(tmp_path):
    sources = '<ringFaultSource id="x"/>' + SIMPLE.replace("<rake>", "<asperityList/><rake>")
    sources += POINT.replace("WC1994", "UnheardMSR")
    xml = source_model(sources).replace("<sourceGroup ", '<sourceGroup src_interdep="chain" ')
    gmms = {"Active Shallow Crust": {"Kanno2006Shallow": 0.5, "[BooreEtAl2014]\nregion='JPN'": 0.5}}
    options = {
        "floating_x_step": 10,
        "shift_hypocentre": "true",
    }
    with pytest.raises(InputError) as caught:
        check(
            write_ini(
                tmp_path,
                {"s.xml": xml},
                gmms,
                branch_set("rakeRelative", {"5": 1}),
                **options,
            )
        )
    for name in (
        *(
            "ringFaultSource",
            "asperityList",
            "UnheardMSR",
            "src_interdep",
            "Kanno2006Shallow",
            "JPN",
        ),
        *("rakeRelative", *options),
    ):
        assert name in str(caught.value)


@pytest.mark.parametrize(
    "xml, message",
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><nrml>&b;</nrml>', "XML entities are not allowed"),
        ("<a>" * 100 + "</a>" * 100, "XML nesting"),
        ("<nrml><sourceModel>", "not well-formed XML.*line 1"),
        (
            source_model(POINT.replace('bValue="1"', 'bValue="nan"')),
            "source 'p': bValue.*not a finite number",
        ),
        (
            source_model(AREA.replace("51 35 51 36", "51 36 51 35")),
            "source 'a': the polygon crosses itself",
        ),
    ],
)
def test_faulty_xml(tmp_path, xml, message):
    with pytest.raises(InputError, match=message):
        check(write_ini(tmp_path, {"s.xml": xml}))
