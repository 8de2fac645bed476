"""What `check` expects of models that are not built in, and of the machine."""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest

from hazardcube.pipeline import check
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.running import pace
from hazardcube.workflows.commands import check as command
from support import write_job

BUILT_IN, OWN = {"crust": {"SadighEtAl1997": 1}}, {"crust": {"Own": 1}}


def recorded(mag, rrup, rx, vs30):
    terms = (np.exp(-rrup / k) * mag / k for k in range(20, 60))
    return sum(terms) - np.log(rrup + 10) - 2 + 1e-4 * rx - 0.5 * np.log(vs30 / 760), 0.6


def called(mag, rrup, rx, vs30):
    return recorded(np.array(list(map(float, mag))), rrup, rx, vs30)


@pytest.mark.parametrize("route", ["listed", "like ground", "varied ground"])
def test_a_dearer_model_has_a_longer_estimate(tmp_path, route):
    grounds = np.linspace(300, 900, 70) if route == "varied ground" else np.full(70, 760)
    rows = (f"{50 + i / 100},35.5,{vs30:.0f}" for i, vs30 in enumerate(grounds))
    (tmp_path / "sites.csv").write_text("\n".join(["lon,lat,vs30", *rows]))
    compute = {"table_gb": 0} if route == "listed" else {}
    job = write_job(tmp_path, gmm=OWN, sites={"file": "sites.csv"}, compute=compute)
    built_in = check(job, overrides={"gmm": BUILT_IN}).core_seconds
    quick, slow = (check(job, models={"Own": each}).core_seconds for each in (recorded, called))
    assert built_in < quick < slow / 2


def test_a_small_job_takes_the_same_finer_steps_with_any_model(tmp_path):
    tables = {"sites": {"points": [[50.0, 35.5]]}, "compute": {"spare_seconds": 0.5}}
    job = write_job(tmp_path, gmm=OWN, **tables)
    plans = make_plan(job, {"gmm": BUILT_IN}), make_plan(job, {}, {"Own": called})
    assert plans[0].calc.spare == plans[1].calc.spare > 1


def test_the_time_that_is_shown_follows_the_machine(tmp_path, monkeypatch, capsys):
    job, shown = write_job(tmp_path), []
    monkeypatch.setattr(command, "duration", str)
    monkeypatch.setattr(command, "time", SimpleNamespace(monotonic=lambda: 0.0))
    for tick in (0.0, 1e-4, 3e-4):
        clock = itertools.count(0.0, tick)
        monkeypatch.setattr(pace, "time", SimpleNamespace(perf_counter=clock.__next__))
        command.check(job)
        shown.append(float(re.search(r"Time +about (\S+)", capsys.readouterr().out)[1]))
    start_up, quick, slow = shown
    assert quick > start_up > 0
    assert slow - start_up == pytest.approx(3 * (quick - start_up))
