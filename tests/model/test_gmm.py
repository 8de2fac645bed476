import numpy as np
import pandas as pd
import pytest

from hazardcube.kernels.scenario import CONDITION_NAMES, FIELD_NAMES, Scenario
from hazardcube.pipeline import HazardWarning, InputError, check
from hazardcube.pipeline.model.basins import default_z1pt0_m, default_z2pt5_km
from hazardcube.pipeline.model.gmm.component import as_geometric_mean
from hazardcube.pipeline.model.gmm.library import bind_builtin, builtin_models
from support import DATA, write_job

TABLES = sorted(path.stem for path in (DATA / "gmm").glob("[A-Z]*.csv"))


def read_scenarios(name):
    """Fields that the file leaves out are zero."""
    table = pd.read_csv(DATA / "gmm" / name).rename(columns={"vs30measured": "vs30_measured"})
    return table.reindex(columns=Scenario._fields, fill_value=0.0)


SCENARIOS = read_scenarios("scenarios.csv")
SUBDUCTION = {region: read_scenarios(f"scenarios-{region}.csv") for region in ("interface", "slab")}
# Each value sits on, or just beside, some model's class step, hinge or cap. OpenQuake's answers.
EDGE_SCENARIOS = read_scenarios("scenarios-edges.csv")
EDGES = pd.read_csv(DATA / "gmm" / "edges.csv")
USGS_NAMES = {
    "ASK_14": "AbrahamsonEtAl2014",
    "BSSA_14": "BooreEtAl2014",
    "CB_14": "CampbellBozorgnia2014",
    "CY_14": "ChiouYoungs2014",
    "IDRISS_14": "Idriss2014",
}


def evaluate(model, scenarios):
    """`[part, im, scenario]`, each at its own site."""
    batch = np.array([*(scenarios[name] for name in FIELD_NAMES), np.ones(len(scenarios))], float)
    sites = np.ascontiguousarray(scenarios[list(CONDITION_NAMES)], float)
    each = [model.evaluate(batch[:, [i]].copy(), 1, site) for i, site in enumerate(sites)]
    return np.concatenate(each, axis=2)


def motions_for(name, cases, scenarios):
    """`[part, case]`, where each case names an IM and a scenario."""
    ims = list(cases.im.unique())
    found = evaluate(bind_builtin(builtin_models()[name], ims), scenarios)
    return found[:, cases.im.map(ims.index), cases.scenario]


def test_every_model_has_a_table_and_every_table_a_model():
    assert list(builtin_models()) == TABLES


@pytest.mark.parametrize("name", TABLES)
def test_model_matches_its_table(name):
    expected = pd.read_csv(DATA / "gmm" / f"{name}.csv")
    found = motions_for(name, expected, SUBDUCTION.get(builtin_models()[name].region, SCENARIOS))
    np.testing.assert_allclose(found[0], expected.ln_median, atol=1e-3)
    for part, column in enumerate(("sigma", "tau", "phi"), 1):
        np.testing.assert_allclose(found[part], expected[column], rtol=1e-3)


@pytest.mark.parametrize("name", EDGES.model.unique())
def test_model_matches_openquake_at_steps_and_hinges(name):
    expected = EDGES[EDGES.model == name]
    found = motions_for(name, expected, EDGE_SCENARIOS)
    np.testing.assert_allclose(found[:2].T, expected[["ln_median", "sigma"]], atol=1e-4)


@pytest.mark.parametrize("name", TABLES)
def test_model_reads_exactly_the_inputs_it_declares(name):
    """Tables and merged scenarios rely on this."""
    about = builtin_models()[name]
    model = bind_builtin(about, ["PGA"] if name == "Campbell1997" else ["PGA", "SA(1.0)"])
    scenarios = SCENARIOS[:60].assign(backarc=np.arange(60) % 2, hypo_depth=np.arange(60) + 5.0)
    usual = evaluate(model, scenarios)

    def matter(*fields):
        scrambled = scenarios.assign(**{key: np.roll(scenarios[key], 1) for key in fields})
        return not np.array_equal(evaluate(model, scrambled), usual, equal_nan=True)

    assert not matter(*(field for field in Scenario._fields if field not in about.inputs))
    assert [field for field in about.inputs if not matter(field)] == []


def test_every_model_names_its_region():
    stable = ("AtkinsonBoore2006", "Campbell2003", "ToroEtAl2002")
    for name, model in builtin_models().items():
        is_interface = name.endswith("SInter") or name == "AtkinsonMacias2009"
        crust = "stable continent" if name.startswith(stable) else "active crust"
        assert model.region == (
            "interface" if is_interface else "slab" if "Slab" in name else crust
        )


def usgs_cases(reference, code, inputs="nga-west2", results=None):
    """One row for each USGS result, with its inputs in our names."""
    folder = reference / "reference" / "gmm"
    results = folder / f"usgs-{results or inputs}-results.csv"
    names = ["mag", "rjb", "rrup", "rx", "dip", "width", "ztor", "hypo_depth", "rake", "vs30"]
    inputs = pd.read_csv(folder / f"usgs-{inputs}-inputs.csv", comment="#")
    inputs = inputs.set_axis([*names, "inferred", "z1_km", "z2pt5_given"], axis=1)
    results = pd.read_csv(results, names=["key", "median", "sigma"])
    results[["row", "model", "im"]] = results.key.str.split("-", expand=True)
    cases = results[results.model == code].astype({"row": int}).join(inputs, on="row")
    return cases.reset_index(drop=True).assign(
        im=lambda c: c.im.str.replace(r"SA(\d+)P(\d+)", r"SA(\1.\2)", regex=True),
        ln_median=lambda c: np.log(c["median"]),
        vs30_measured=lambda c: 1.0 - c.inferred,
        z1pt0=lambda c: (1000 * c.z1_km).fillna(default_z1pt0_m(c.vs30)),
        z2pt5=lambda c: c.z2pt5_given.fillna(default_z2pt5_km(c.vs30)),
        ry0=0.0,
        repi=0.0,
        rhypo=lambda c: c.rrup,
        backarc=0.0,
    )


def usual_z1_m(vs30, corner, exponent):
    return ((vs30**4 + corner**4) / (1360.0**4 + corner**4)) ** (-exponent / 4)


def as_openquake_would_have_it(cases, code, model):
    """Undo, exactly, each way in which the USGS differs: docs/verification.md lists them."""
    c = cases
    if code == "ASK_14":
        c["z1pt0"] = (1000 * c.z1_km).fillna(usual_z1_m(c.vs30, 610.0, 7.67))
        c["rx"] = c.rx.replace(0.0, 1e-9).astype(float)
        c["ry0"] = c.rx * np.tan(np.radians(20)) + 5.0 * c.rjb / 30.0
        column = builtin_models()[model.name].coefficients._fields.index("b")
        for im, b in {"SA(0.02)": -1.459, "SA(0.2)": -2.012}.items():
            model.evaluator.rows[model.ims.index(im), column] = b
    if code == "BSSA_14":
        table = pd.read_csv(DATA.parents[1] / "kernels/gmm/BooreEtAl2014.csv", index_col="im")
        table = table.loc[c.im].reset_index()
        basin = np.minimum(table.f6 * (c.z1pt0 - default_z1pt0_m(c.vs30)) / 1000, table.f7)
        c["ln_median"] -= basin * (table.f6 > 0) + (table.e0 - table.e1) * c.rake.isna()
    if code == "CY_14":
        pga = c.row.map(c[c.im == "PGA"].set_index("row").ln_median)
        c["ln_median"] = c.ln_median.where(c.im != "SA(0.02)", np.maximum(c.ln_median, pga))
        c["z1pt0"] += (default_z1pt0_m(c.vs30) - usual_z1_m(c.vs30, 571.0, 7.15)) * c.z1_km.notna()
    if code == "IDRISS_14":
        c["sigma"] -= 0.06 * (c.mag - 7.5).clip(0)
    return c


@pytest.mark.parametrize("code", USGS_NAMES)
def test_nga_west2_models_match_usgs(reference, code):
    cases = usgs_cases(reference, code)
    ims = list(cases.im.unique())
    model = bind_builtin(builtin_models()[USGS_NAMES[code]], ims)
    cases = as_openquake_would_have_it(cases, code, model)
    ln_median, sigma = evaluate(model, cases)[:2, cases.im.map(ims.index), cases.index]
    assert len(cases) == 535
    np.testing.assert_allclose(ln_median, cases.ln_median, atol=1e-3)
    np.testing.assert_allclose(sigma, cases.sigma, atol=1e-3)


def usgs_differences(name, cases):
    """Our ln median and sigma, less theirs."""
    assert len(cases) >= 80
    found = motions_for(name, cases.assign(scenario=range(len(cases))), cases)
    return found[0] - cases.ln_median, found[1] - cases.sigma


@pytest.mark.parametrize(
    "name, code",
    [
        ("BooreAtkinson2008", "BA_08"),
        ("CampbellBozorgnia2008", "CB_08"),
        ("ChiouYoungs2008", "CY_08"),
    ],
)
def test_nga_west1_models_match_usgs(reference, name, code):
    cases = usgs_cases(reference, code, results="nga-west1").dropna(subset="rake")
    z1_m = np.exp(28.5 - 3.82 / 8 * np.log(cases.vs30**8.0 + 378.7**8)).where(cases.vs30 != 760, 40)
    cases["z1pt0"] = (1000 * cases.z1_km).fillna(z1_m)
    cases["z2pt5"] = cases.z2pt5_given.fillna(2.0)
    np.testing.assert_allclose(usgs_differences(name, cases), 0.0, atol=1e-3)


def subduction_cases(reference, name, code):
    """The USGS takes Ztor for the hypocentre's depth, and Rrup for its distance."""
    cases = usgs_cases(reference, code, builtin_models()[name].region)
    return cases.assign(hypo_depth=cases.ztor)


@pytest.mark.parametrize("form, code", [("SInter", "INTERFACE"), ("SSlab", "SLAB")])
def test_subduction_models_match_usgs(reference, form, code):
    """docs/verification.md lists the differences that are undone, or left out, here."""
    name = f"AbrahamsonEtAl2015{form}"
    cases = subduction_cases(reference, name, f"BCHYDRO_12_{code}")
    np.testing.assert_allclose(usgs_differences(name, cases), 0.0, atol=1e-3)

    name = f"YoungsEtAl1997{form}"
    cases = subduction_cases(reference, name, f"YOUNGS_97_{code}").query("vs30 == 760")
    median, sigma = usgs_differences(name, cases)
    ln_r = np.log(cases.rrup + 1.7818 * np.exp(0.554 * cases.mag))
    np.testing.assert_allclose([median - 0.004 * ln_r * (cases.im == "PGA"), sigma], 0.0, atol=1e-3)

    name = f"ZhaoEtAl2006{form}"
    cases = subduction_cases(reference, name, f"ZHAO_06_{code}").query("200 < vs30 <= 1100")
    cases = cases.assign(hypo_depth=20.0) if form == "SInter" else cases.query("rrup >= 1")
    median, sigma = usgs_differences(name, cases)
    np.testing.assert_allclose(median, 0.0, atol=1e-3)
    assert sigma.between(-0.046, -0.027).all() if form == "SInter" else (abs(sigma) < 1e-3).all()

    name = f"AtkinsonBoore2003{form}"
    cases = subduction_cases(reference, name, f"AB_03_GLOBAL_{code}").query("vs30 == 760")
    cases = cases.assign(hypo_depth=20.0) if form == "SInter" else cases
    in_class_c, sigma = usgs_differences(name, cases)
    in_class_b, _ = usgs_differences(name, cases.assign(vs30=800.0))
    median = (in_class_b + in_class_c) / 2.0
    np.testing.assert_allclose([median, sigma], 0.0, atol=1e-3)


def test_atkinson_macias_matches_usgs_on_its_own_rock(reference):
    cases = subduction_cases(reference, "AtkinsonMacias2009", "AM_09_INTERFACE")
    cases = cases.query("vs30 == 760").replace({"im": {"SA(3.0)": "SA(3.125)"}})
    np.testing.assert_allclose(usgs_differences("AtkinsonMacias2009", cases), 0.0, atol=1e-3)


def uncapped(cases):
    """For stable continents, the USGS holds the median to 1.5 g for PGA, and 3 g at 0.2 s."""
    return cases[cases["median"] < cases.im.map({"PGA": 1.49, "SA(0.2)": 2.99}).fillna(np.inf)]


@pytest.mark.parametrize(
    "name, code", [("Campbell2003", "CAMPBELL_03"), ("ToroEtAl2002", "TORO_97_MW")]
)
def test_hard_rock_models_match_usgs_but_for_its_site_factor(reference, name, code):
    cases = uncapped(usgs_cases(reference, code, "ceus-vs760"))
    factors = cases.im.map({"PGA": 1.52, "SA(0.2)": 1.76, "SA(1.0)": 1.34, "SA(2.0)": 1.2})
    median, sigma = usgs_differences(name, cases)
    np.testing.assert_allclose(median + np.log(factors), 0.0, atol=1e-3)
    assert abs(sigma).max() < (0.14 if name == "ToroEtAl2002" else 1e-3)


def test_atkinson_boore_2006_matches_usgs_once_rounded_to_three_digits(reference):
    cases = uncapped(usgs_cases(reference, "AB_06_140BAR", "ceus-vs760"))
    model = bind_builtin(
        builtin_models()["AtkinsonBoore2006"], ["PGA", "SA(0.199)", "SA(1.0)", "SA(2.0)"]
    )
    rows = model.evaluator.rows
    rows[:] = [[float(f"{value * (1 + 1e-9):.3g}") for value in row] for row in rows]
    im = cases.im.map(["PGA", "SA(0.2)", "SA(1.0)", "SA(2.0)"].index)
    found = evaluate(model, cases.assign(rrup=cases.rrup.clip(2)))[:2, im, range(len(cases))]
    np.testing.assert_allclose(found.T, cases[["ln_median", "sigma"]], atol=1e-3)


def test_the_sigma_of_a_random_component_converts_as_in_openquake():
    ims = ["PGA", "SA(0.1)", "SA(0.4)", "SA(2.0)"]
    model = as_geometric_mean(bind_builtin(builtin_models()["AtkinsonBoore2003SSlab"], ims))
    sigma = evaluate(model, SCENARIOS[:1])[1, :, 0]
    np.testing.assert_allclose(sigma, [0.59975, 0.61039, 0.60754, 0.64949], atol=1e-5)


def test_conversion_divides_by_the_published_ratio():
    model = bind_builtin(builtin_models()["AmbraseysEtAl2005"], ["PGA", "SA(0.53)"])
    change = evaluate(as_geometric_mean(model), SCENARIOS) - evaluate(model, SCENARIOS)
    np.testing.assert_allclose(np.exp(-change[0]).T, [[1.117, 1.165]] * len(SCENARIOS), rtol=1e-5)


def test_mixed_components_are_warned_of_unless_converted(tmp_path):
    job = write_job(tmp_path, gmm={"crust": {"BooreEtAl2014": 0.5, "KaleEtAl2015Iran": 0.5}})
    assert any("different components" in text for text in check(job).warnings)
    assert check(job, overrides={"hazard.component": "geometric-mean"}).warnings == []


def test_one_warning_tells_all_the_ways_out_of_range(tmp_path):
    grid = {"bounds": [50, 35, 51, 36], "spacing": 0.5, "vs30": 300}
    with pytest.warns(HazardWarning) as caught:
        check(write_job(tmp_path, gmm={"crust": {"Idriss2014": 1}}, grid=grid))
    assert [str(warning.message) for warning in caught] == [
        "Idriss2014 is used outside its range: Vs30 300 (its range: 450 to 2000); "
        "distances to 200 km (its range: 150)."
    ]


def test_models_that_leave_their_ranges_alike_share_a_warning(tmp_path):
    gmm = {"crust": {"AkkarEtAlRjb2014": 0.5, "AkkarEtAlRhyp2014": 0.5}}
    grid = {"bounds": [50, 35, 51, 36], "spacing": 0.5, "vs30": 1400}
    [text] = check(write_job(tmp_path, gmm=gmm, grid=grid)).warnings
    assert text.startswith("Each of AkkarEtAlRjb2014, AkkarEtAlRhyp2014 is used outside its range")


def test_a_stand_in_for_pga_is_told(tmp_path):
    job = write_job(tmp_path, gmm={"crust": {"GhasemiEtAl2009": 1}})
    assert "GhasemiEtAl2009 has no PGA: its SA(0.05) stands in." in check(job).warnings


@pytest.mark.parametrize(
    "name, im, message",
    [("Idriss2014", "PGV", "has no PGV"), ("Campbell1997", "SA(1.0)", "has only PGA")],
)
def test_missing_ims_are_refused(name, im, message):
    with pytest.raises(InputError, match=message):
        bind_builtin(builtin_models()[name], [im])


@pytest.mark.parametrize("name", TABLES)
def test_single_precision_holds_far_beyond_a_models_range(name):
    """Against the same equations as plain Python runs them, in double precision."""
    about, random = builtin_models()[name], np.random.default_rng(3)
    model = bind_builtin(
        about, ["PGA"] if name == "Campbell1997" else ["PGA", "SA(0.2)", "SA(2.0)"]
    )
    scenarios = SCENARIOS[:12].assign(
        mag=random.uniform(2.5, 9.5, 12), vs30=np.geomspace(80.0, 3000.0, 12)
    )
    for field in ("rjb", "rrup", "rx", "ry0", "repi", "rhypo"):
        scenarios[field] *= np.where(np.arange(12) % 3, 1.0, 8.0)
    pga, *rows = (
        about.coefficients(*row.tolist())
        for row in (model.evaluator.pga_row, *model.evaluator.rows)
    )
    cases = [Scenario(*row) for row in scenarios.to_numpy(float).tolist()]
    with np.errstate(divide="ignore"):  # in a hanging wall that a vertical fault does not have
        plain = [[about.motion(c, pga, s, about.rock_motion(pga, s)) for s in cases] for c in rows]
    found = evaluate(model, scenarios)
    np.testing.assert_allclose(found[:2], np.moveaxis(plain, 2, 0)[:2], atol=5e-5)
