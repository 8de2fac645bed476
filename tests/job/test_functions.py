"""Ground-motion models that are Python functions."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from hazardcube.pipeline import InputError, check, disaggregate, run
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.model.gmm.code_digest import code_digest
from support import assert_curves_agree, curves, fault, write_job, zone

SITES = {"points": [[50.3, 35.4], [50.9, 35.1]], "vs30": 400}
FORMULA = {
    "coefficients": "c.csv",
    "log": "ln",
    "units": "g",
    "median": "c + mag - 1.2 * ln(rjb + 8) + 0.3 * (vs30 < 500) + 0.2 * (hypo_depth > 9)",
    "sigma": "0.6",
}


def mine(im, mag, rjb, vs30, hypo_depth, soil=0.3):
    c = {"PGA": -4.5, "SA(1.0)": -5.0}[im]
    return c + mag - 1.2 * np.log(rjb + 8) + soil * (vs30 < 500) + 0.2 * (hypo_depth > 9), 0.6


def job_with(folder, **tables):
    tables = {"sites": SITES, "hazard": {"ims": ["PGA", "SA(1.0)"]}} | tables
    job = write_job(folder, [zone(), fault()], gmm={"crust": {"Mine": 1}}, **tables)
    (folder / "c.csv").write_text("im,c\nPGA,-4.5\nSA(1.0),-5\n")
    return job


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"method": "monte-carlo", "monte_carlo": {"years": 300_000}},
        {"method": "fuzzy", "fuzzy": {"magnitude": 0.2, "distance_km": 3, "alphas": [0, 1]}},
    ],
    ids=["classical", "monte-carlo", "fuzzy"],
)
@pytest.mark.parametrize("taken", [np.copy, np.flip], ids=["recorded", "called"])
def test_a_function_gives_what_its_formula_gives_also_on_a_worker(tmp_path, tables, taken):
    def function(im, mag, rjb, vs30, hypo_depth):
        return mine(im, taken(taken(mag)), rjb, vs30, hypo_depth)

    expected = curves(job_with(tmp_path, models={"Mine": FORMULA}, **tables))["rate"]
    plan = make_plan(job_with(tmp_path, **tables), {}, {"Mine": function})
    plan = pickle.loads(pickle.dumps(plan))
    assert plan.calc.regions["crust"].gmms.models[0].is_slow == (taken is np.flip)
    assert_curves_agree(
        plan.method.compute(plan.calc.sites.select())["rate"], expected, 0.005, 1e-3
    )


def test_run_check_and_disaggregate_take_it_and_the_cube_records_it(tmp_path):
    job, models = job_with(tmp_path), {"Mine": mine}
    assert check(job, models=models).models == {"crust": {"Mine": 1.0}}
    cube = run(job, tmp_path / "out", models=models)
    assert json.loads(cube.attrs["models"])["Mine"]["tier"] == "function"
    level = float(cube.hazard.sel(im="PGA")[0, 0])
    shares = disaggregate(job, (50.3, 35.4), level=level, models=models)
    assert float(shares.rate.sum()) == pytest.approx(1 / 475, rel=0.03)
    run(job, tmp_path / "out", models=models)
    with pytest.raises(InputError, match="overwrite"):
        run(job, tmp_path / "out", models={"Mine": lambda im, mag, rjb: (mag - 9 - rjb / 50, 0.5)})


def test_the_fingerprint_follows_code_values_and_files(tmp_path):
    job, file = job_with(tmp_path), tmp_path / "shift.txt"

    def fingerprint(edit=("", ""), shift="0"):
        file.write_text(shift)
        text = f"""import numpy as np
NOTCH = np.array([77.7])
def notch(rjb): return 1.0 * (abs(rjb - NOTCH[0]) < 1e-6)
def model(im, mag, rjb):
    return mag - 9 - rjb / 50 + notch(rjb) + np.loadtxt({str(file)!r}), 0.5"""
        names = {"__name__": "__main__"}
        exec(text.replace(*edit), names)
        return make_plan(job, {}, {"Mine": names["model"]}).fingerprint

    same = fingerprint()
    assert fingerprint(("def model", "# a remark\ndef model")) == same
    # No trial scenario falls in the notch, and the code does not show the file.
    edited = (
        fingerprint(("77.7", "77.8")),
        fingerprint(("1.0 *", "2.0 *")),
        fingerprint(shift="0.1"),
    )
    assert len({same, *edited}) == 4


def test_the_digest_is_the_same_in_another_process():
    text = "def f(im): return im in {'PGA', 'PGV', 'SA(1.0)'} and T[im]\nT = {'PGA': 1.5}\n"
    names = {"__name__": "__main__"}
    exec(text, names)
    text += f"from {code_digest.__module__} import code_digest\nprint(code_digest(f))"
    other = subprocess.run([sys.executable, "-c", text], capture_output=True, text=True)
    assert other.stdout.strip() == code_digest(names["f"])


@pytest.mark.parametrize(
    "models, message",
    [
        ({"Mine": lambda im, mag, rrupp: 0}, "argument 'rrupp'. Did you mean 'rrup'"),
        ({"Mine": lambda mag, rrup: (mag, 1)}, "needs an argument `im` or `period`"),
        ({"Mine": lambda im, mag: mag}, r"must return \(ln_median, sigma\)"),
        ({"Mine": lambda im, mag: {"PGA": (mag, 1)}[im]}, r"fails for SA\(1.0\): KeyError"),
        ({"Mine": lambda im, mag, rjb: (mag - rjb.mean(), 1)}, "element by element"),
        ({"Mine": mine, "Other": mine}, "'Other' has no weight"),
        ({"Mine": mine, "BooreEtAl2014": mine}, "is taken"),
        ({"Mine": 3}, "must be a function"),
    ],
)
def test_faulty_functions(tmp_path, models, message):
    with pytest.raises(InputError, match=message):
        check(job_with(tmp_path), models=models)


def test_a_sigma_that_is_not_positive_stops_the_run(tmp_path):
    with pytest.raises(InputError, match="Mine gives no finite median and positive sigma"):
        run(
            job_with(tmp_path), tmp_path / "out", models={"Mine": lambda im, mag: (-mag, 6.5 - mag)}
        )
