"""A fuzzy Mmax near the minimum magnitude, against classical runs at its ends."""

import pytest

from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.problems import HazardWarning, InputError
from support import (
    assert_motions_agree,
    box,
    curves,
    fault,
    run_job,
    write_features,
    write_job,
    zone,
)

MODEL = {"BooreEtAl2014": 1}
LAW = {"a": 4.0, "b": 1.0, "mmin": 5.8, "mmax": 6.8}
FAR = zone(box(60, 35, 61, 36), **LAW)
ABOVE = {"hazard": {"minimum_magnitude": 6.5}, "method": "fuzzy"}


@pytest.mark.parametrize("bounds", ["joint", "termwise"])
@pytest.mark.parametrize("kind", ["zone", "grid"])
def test_a_higher_mmax_brings_a_source_above_the_minimum_magnitude(tmp_path, kind, bounds):
    def rates(rise, **tables):
        law = {"b": 1.0, "mmin": 5.0, "rate": 0.1}
        places = [(50.5, 6.5 + rise), (51.8, 7.0 + rise)]
        if kind == "zone":
            sources = {
                "features": [zone(box(x, 35, x + 0.5, 36), **law, mmax=m) for x, m in places]
            }
        else:
            rows = "".join(f"{x},35.5,{m}\n" for x, m in places)
            (tmp_path / "grid.csv").write_text(f"lon,lat,mmax\n{rows}")
            sources = {"sources": [{"file": "grid.csv"} | law]}
        tables |= {"sites": {"points": [[50.6, 35.6]]}, "hazard": {"minimum_magnitude": 6.5}}
        return curves(write_job(tmp_path, gmm={"crust": MODEL}, **sources, **tables))

    found = rates(0.0, method="fuzzy", fuzzy={"mmax": 0.5, "alphas": [0, 1], "bounds": bounds})
    assert_motions_agree(found["rate_upper"][:, 1], rates(0.0)["rate"], 0.005, 1e-5)
    wider = 0.04 if bounds == "termwise" else 0.005  # there, each bin takes its own Mmax
    assert_motions_agree(found["rate_upper"][:, 0], rates(0.5)["rate"], wider, 1e-5)


def test_a_whole_region_below_the_minimum_magnitude_is_refused_if_mmax_brings_it_above(tmp_path):
    sources = [zone(**LAW | {"mmax": 6.4}, region="slab", id="deep"), zone(**LAW)]
    tables = {"gmm": {"default": MODEL}, "hazard": {"minimum_magnitude": 6.5}, "method": "fuzzy"}
    with pytest.raises(InputError, match="source 'deep' above hazard.minimum_magnitude"):
        curves(write_job(tmp_path, sources, fuzzy={"mmax": 0.3}, **tables))


def test_a_source_that_no_cut_leaves_above_the_minimum_magnitude_adds_nothing(tmp_path):
    fuzzy, hazard = {"mmax": [-0.6, -0.4, -0.3]}, {"minimum_magnitude": 6.65}
    job = write_job(tmp_path, [zone(**LAW)], method="fuzzy", fuzzy=fuzzy, hazard=hazard)
    assert not curves(job)["rate_upper"].any()


@pytest.mark.parametrize(("kind", "mmax"), [(zone, 6.2), (zone, 7.0), (fault, 6.4)])
def test_inner_cuts_follow_an_mmax_near_the_minimum_magnitude(tmp_path, kind, mmax):
    def rates(rise, **tables):
        law = {"b": 1.0, "mmin": 5.0, "rate": 1.0}
        far = zone(box(52.3, 35, 52.6, 35.5), **law, mmax=7.5 + rise)
        tables |= {"sites": {"points": [[50.6, 35.3]]}, "hazard": {"minimum_magnitude": 6.5}}
        sources = [far, kind(**law, mmax=mmax + rise, dip=50, rake=90, bottom_km=15)]
        return curves(write_job(tmp_path, sources, gmm={"crust": MODEL}, **tables))

    found = rates(0.0, method="fuzzy", fuzzy={"mmax": 0.5})
    assert_motions_agree(found["rate_upper"][:, 2], rates(0.4)["rate"], 0.01, 1e-5)
    assert_motions_agree(found["rate_lower"][:, 2], rates(-0.4)["rate"], 0.01, 1e-5)


@pytest.mark.parametrize("kind", [zone, fault])
def test_a_whole_run_where_only_such_a_source_is_in_reach(tmp_path, kind):
    def cube(name, mmax, **tables):
        source = kind(rate=1.0, b=1.0, mmin=5.0, mmax=mmax, dip=50, rake=90, bottom_km=15)
        return run_job(tmp_path / name, [FAR, source], **ABOVE | tables)

    found = cube("fuzzy", 6.4, fuzzy={"mmax": 0.5, "alphas": [0, 1]}).hazard_upper
    expected = cube("crisp", 6.9, method="classical").hazard
    assert abs(found.sel(alpha=0) / expected - 1).max() < 0.01
    assert not found.sel(alpha=1).any()


def test_the_models_are_checked_for_such_a_source(tmp_path):
    deep = zone(**LAW | {"mmax": 6.4}, depth_km=120, bottom_km=150)
    with pytest.warns(HazardWarning, match="depths to 120 km"):
        make_plan(write_job(tmp_path, [FAR, deep], fuzzy={"mmax": 0.3}, **ABOVE), {})


def test_a_source_that_stays_below_may_have_its_own_widths(tmp_path):
    sources = [zone(**LAW), zone(**LAW | {"mmax": 6.2}, id="small")]
    fuzzy = {"mmax": 0.2, "alphas": [0, 1]}
    expected = curves(write_job(tmp_path, sources[:1], fuzzy=fuzzy, **ABOVE))
    fuzzy["sources"] = {"small": {"mmax": 0.1}}
    found = curves(write_job(tmp_path, sources, fuzzy=fuzzy, **ABOVE))
    assert (found["rate_upper"] == expected["rate_upper"]).all()


@pytest.mark.parametrize("region", ["crust", "slab"])
def test_points_of_no_rate_are_not_such_sources(tmp_path, region):
    rows = "".join(f"{50 + 0.01 * step},35.5,0\n" for step in range(60))
    (tmp_path / "idle.csv").write_text(f"lon,lat,rate\n{rows}")
    idle = {"file": "idle.csv", "b": 1.0, "mmin": 5.0, "mmax": 7.0, "region": region}
    active = {"file": write_features(tmp_path / "zone.geojson", [zone(**LAW, region="crust")])}
    tables = {"method": "fuzzy", "fuzzy": {"mmax": 0.3}, "gmm": {"default": MODEL}}
    found, expected = (
        curves(write_job(tmp_path, sources=own, **tables)) for own in ([active, idle], [active])
    )
    assert (found["rate_upper"] == expected["rate_upper"]).all()


@pytest.mark.parametrize(
    ("sources", "mmax", "message"),
    [
        ([FAR, zone(**LAW | {"mmax": 6.4})], [6.5, 7, 7.5], "fuzzy.mmax: .* it is an offset"),
        ([zone(**LAW | {"mmax": 6.4})], 0.3, "no source .* and hazard.minimum_magnitude"),
    ],
)
def test_refusals_name_their_cause(tmp_path, sources, mmax, message):
    with pytest.raises(InputError, match=message):
        make_plan(write_job(tmp_path, sources, fuzzy={"mmax": mmax}, **ABOVE), {})


def test_the_first_bins_of_such_a_source_lie_at_a_hinge(tmp_path):
    def rates(mmax, **tables):
        source = zone(rate=20.0, b=1.0, mmin=4.5, mmax=mmax)
        hazard = {"minimum_magnitude": 6, "ims": ["SA(1.0)"]}
        tables |= {"sites": {"points": [[50.6, 35.6]]}, "hazard": hazard}
        return curves(write_job(tmp_path, [FAR, source], **tables))

    found = rates(5.9, method="fuzzy", fuzzy={"mmax": 0.4})
    assert_motions_agree(found["rate_upper"][:, 5], rates(6.1)["rate"], 0.005, 1e-4)
