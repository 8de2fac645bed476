"""The report as a file: when it is written, what it costs, and how it is thinned."""

import base64
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from hazardcube import pipeline
from hazardcube.pipeline.products.reporting import api, sections
from hazardcube.pipeline.products.reporting.content import spread
from support import DATA, command, run_job, write_job


def page_of(out):
    return (out / "report.html").read_text("utf-8")


def test_a_run_writes_it_without_heavy_imports_and_the_command_again(tmp_path):
    script = (
        "import sys\nfrom hazardcube.workflows.cli import main\ntry: main()\n"
        "finally: print('loaded', set(sys.modules) & "
        "{'matplotlib', 'xarray', 'pandas', 'zarr', 'dask', 'boto3'})"
    )
    arguments = ["run", write_job(tmp_path), "--out", tmp_path / "out"]
    ran = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0 and "loaded set()" in ran.stdout, ran.stdout + ran.stderr
    first = page_of(tmp_path / "out")
    (tmp_path / "out" / "report.html").unlink()
    assert command("report", tmp_path / "out").stdout == f"Wrote {tmp_path}/out/report.html\n"
    assert page_of(tmp_path / "out") == first
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", first)


def test_a_cube_of_format_1_alone_or_beside_another_runs_sources(tmp_path):
    shutil.copytree(DATA / "cube-v1" / "hazard.zarr", tmp_path / "hazard.zarr")
    assert pipeline.report(tmp_path) == f"{tmp_path}/report.html"
    assert "list of sources is not beside this cube" in page_of(tmp_path)
    (tmp_path / "report-sources.json").write_text(json.dumps({"fingerprint": "another"}))
    pipeline.report(tmp_path)
    assert "list of sources is not beside this cube" in page_of(tmp_path)
    with pytest.raises(pipeline.InputError, match="no hazard cube"):
        pipeline.report(tmp_path / "nothing")


def test_pictures_are_taken_in_while_they_fit(tmp_path):
    run_job(tmp_path)
    out, large = tmp_path / "out", bytes(sections.MOST_PICTURE_BYTES)
    (out / "catalogue" / "deeper").mkdir(parents=True)
    taken = {"catalogue/a&b.png": b"first picture", "ruling-models.png": b"second picture"}
    left = {"catalogue/big.png": large, "catalogue/deeper/c.png": b"third picture"}
    for name, content in (taken | left).items():
        (out / name).write_bytes(content)
    pipeline.report(out)
    found = re.findall(r'data:image/png;base64,([^"]*)', page_of(out))
    assert set(map(base64.b64decode, found)) == set(taken.values())
    assert "beside it: catalogue/big.png" in page_of(out) and "a&amp;b.png" in page_of(out)


def test_it_is_thinned_until_it_fits_and_says_so(tmp_path, monkeypatch):
    run_job(tmp_path, grid={"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.02})
    whole = (tmp_path / "out" / "report.html").stat().st_size
    assert 'id="thinned"' not in page_of(tmp_path / "out") and api.MOST_BYTES < 10_000_000
    monkeypatch.setattr(api, "MOST_BYTES", whole - 40_000)
    pipeline.report(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").stat().st_size < whole - 35_000
    assert "Thinned to keep this file small" in page_of(tmp_path / "out")


@pytest.mark.parametrize("shape", [(97, 203), (1, 5000), (5000,)])
def test_thinning_keeps_one_site_of_every_block_that_has_any(shape):
    active = np.random.default_rng(0).random(shape) < 0.1
    chosen, stride = spread(active, 100)

    def blocks(sites):
        return [tuple(index) for index in np.transpose(np.unravel_index(sites, shape)) // stride]

    assert 25 < len(chosen) <= 100 and active.flat[chosen].all()
    assert sorted(blocks(chosen)) == sorted(set(blocks(np.flatnonzero(active))))
