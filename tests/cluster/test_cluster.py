import io
import os
import re
import shlex
import shutil
import stat
import subprocess
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import dask
import psutil
import pytest
from distributed import Client

from hazardcube.cluster import connect, keeper
from hazardcube.cluster.batch import BatchSystem
from hazardcube.pipeline import InputError, run
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.files.threads import available_cores
from hazardcube.pipeline.job.plan import make_plan
from hazardcube.pipeline.running import scheduling
from hazardcube.pipeline.running.execute import Resources, execute
from hazardcube.pipeline.running.status import read_status
from hazardcube.pipeline.running.worker import Tally
from hazardcube.workflows.commands.status import status
from long_runs import assert_same_cube, long_job, receipts, start, wait_until
from support import command, write_job

PROFILES = Path(connect.__file__).parent
AWKWARD = "my maps; $(touch x) 'a' 5%"
PROFILE = """scheduler = "slurm"
name = "{name}"
interface = "lo"
driver = {{memory = "2GB", walltime = "00:10:00"}}
workers = {{jobs = 2, cores = 1, memory = "2GB", walltime = "00:10:00"}}
"""


@pytest.mark.parametrize("system, prefix", [("slurm", "#SBATCH"), ("pbs", "#PBS")])
def test_a_dry_run_prints_quoted_scripts_and_writes_nothing(tmp_path, system, prefix):
    out, title = tmp_path / AWKWARD, "title=a'b; `c`"
    profile = PROFILES / f"{system}.toml"
    result = command(
        "submit",
        write_job(tmp_path),
        "--cluster",
        profile,
        "--out",
        out,
        "--set",
        title,
        "--dry-run",
    )
    assert result.returncode == 0, result.stderr
    assert subprocess.run(["bash", "-n"], input=result.stdout, text=True).returncode == 0
    lines = result.stdout.splitlines()
    driver, worker = (
        shlex.split(next(line for line in lines if word in line))
        for word in ("exec ", "dask_worker")
    )
    assert {f"--out={out}", f"--set={title}"} <= set(driver)
    assert worker[worker.index("--tls-key") + 1] == str(out / "cluster" / "tls.key")
    assert "tls://DRIVER:PORT" in worker and worker[worker.index("--nthreads") + 1] == "8"
    directives = " ".join(line for line in lines if line.startswith(prefix))
    assert all(
        text in directives
        for text in ("12:00:00", "01:00:00", "hazardcube-driver", "hazardcube-worker")
    )
    assert not out.exists()


@pytest.mark.parametrize(
    "text, message",
    [
        (PROFILE.format(name="a\\nb"), "name: String should match"),
        (PROFILE.format(name="a") + "tsl = 1", "unknown key 'tsl'"),
    ],
)
def test_a_faulty_profile_is_refused(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    result = command("submit", write_job(tmp_path), "--cluster", tmp_path / "p.toml", "--dry-run")
    assert result.returncode == 2 and message in result.stderr


def listening(process):
    family = [process, *process.children(recursive=True)]
    return {
        c.laddr.ip
        for member in family
        for c in member.net_connections()
        if c.status == psutil.CONN_LISTEN
    }


@pytest.mark.parametrize(
    "workers, addresses", [(2, set()), (connect.MOST_THREADS + 1, {"127.0.0.1"})]
)
def test_a_local_run_listens_on_loopback_at_most(tmp_path, workers, addresses):
    process = start("run", long_job(tmp_path), "--out", tmp_path / "out", "--workers", workers)
    wait_until(lambda: receipts(tmp_path / "out"))
    assert listening(psutil.Process(process.pid)) == addresses
    errors = process.communicate()[1]
    assert process.returncode == 0, errors


def queue(name):
    arguments = ["squeue", "--noheader", "--format=%i", f"--name={name}"]
    return subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.split()


@pytest.fixture
def slurm():
    if not (shutil.which("sbatch") and "SLURM_CONF" in os.environ):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no SLURM: see .ci/slurm")


@pytest.mark.parametrize("cancel", [False, True], ids=["undisturbed", "a large job cancelled"])
def test_slurm_gives_the_local_cube(tmp_path, slurm, cancel):
    name, out = f"test{os.getpid()}", tmp_path / AWKWARD
    job, profile = long_job(tmp_path, spacing=0.08 if cancel else 0.1), PROFILE.format(name=name)
    if cancel:  # two processes, whose workers have names of their own
        large = 'jobs = 1, cores = 10, directives = ["--mem-per-cpu=200M"]'
        profile = profile.replace("jobs = 2, cores = 1", large)
    (tmp_path / "profile.toml").write_text(profile)
    expected = run(job, tmp_path / "local", overrides={"compute.tile_size": 32}).load()
    submitted = command("submit", job, "--cluster", "profile.toml", "--out", out, cwd=tmp_path)
    assert submitted.returncode == 0, submitted.stderr
    try:
        wait_until(lambda: len(receipts(out)) > 5 or read_status(Folder(out)).state == "failed")
        assert stat.S_IMODE((out / "cluster" / "tls.key").stat().st_mode) == 0o600
        if cancel:  # all of them, so that the run can finish only if they are replaced
            subprocess.run(["scancel", *queue(f"{name}-worker")], check=True)
        wait_until(lambda: read_status(Folder(out)).state != "running")
        assert_same_cube(out, expected)
        wait_until(lambda: not queue(f"{name}-worker,{name}-driver"), 60)
    finally:
        for job_id in queue(f"{name}-worker,{name}-driver"):
            subprocess.run(["scancel", job_id])
    logs = "".join(path.read_text() for path in (out / "cluster").glob("worker-*.log"))
    assert "tls://127.0.0.1" in logs and "tcp://" not in logs
    assert ("was lost" in command("status", out).stdout) == cancel
    assert not (out / "cluster" / "tls.key").exists() and not (tmp_path / "x").exists()


def batch_run(folder, profile):
    (folder / "p.toml").write_text(profile)
    system = BatchSystem(folder / "p.toml", out := Folder(folder / "out"))
    execute(make_plan(write_job(folder), {}), out, Resources(system.workers, tend=system.tend))


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("jobs = 2", 'queue = "none", jobs = 2', "refused: sbatch: error: invalid partition"),
        ('"lo"', '"ib7"', "p.toml: interface: .*'ib7' is not a valid.*'lo'"),
        ("jobs = 2", "jobs = 1", r"3 worker jobs .*worker-\d+.log, which ends: no such module"),
    ],
)
def test_workers_that_cannot_start_fail_the_run(tmp_path, monkeypatch, slurm, old, new, message):
    monkeypatch.setattr(scheduling, "_LOOK_SECONDS", 0.1)
    monkeypatch.setattr(keeper, "_LONGEST_PAUSE_SECONDS", 0.1)
    profile = PROFILE.format(name="dead") + 'prologue = ["echo no such module; exit 1"]'
    with pytest.raises((InputError, OSError), match=message):
        batch_run(tmp_path, profile.replace(old, new))
    assert read_status(Folder(tmp_path / "out")).state == "failed"
    assert not queue("dead-worker")


def test_status_asks_the_queue_about_a_driver_that_has_not_started(tmp_path, slurm, capsys):
    held = PROFILE.format(name="held").replace("driver = {", 'driver = {directives = ["--hold"], ')
    (tmp_path / "p.toml").write_text(held)
    job = BatchSystem(tmp_path / "p.toml", Folder(tmp_path)).submit([])
    try:
        status(str(tmp_path))
    finally:
        subprocess.run(["scancel", job], check=True)
    status(str(tmp_path))
    shown = capsys.readouterr().out
    assert "for the driver job: PENDING (JobHeldUser)" in shown and "has left the queue" in shown


@pytest.mark.parametrize(
    "system, keys, wanted, unwanted",
    [
        ("slurm", 'directives = ["--mem-per-cpu=2G"]', "--mem-per-cpu=2G", "--mem="),
        ("slurm", 'omit = ["--mem="]', "--cpus-per-task=1", "--mem="),
        ("pbs", 'directives = ["-l select=1:model=bro"]', "select=1:model=bro", "ncpus"),
        ("pbs", "omit = []", "walltime=51:10:00", "2-03"),
    ],
)
def test_directives_suit_the_site(tmp_path, system, keys, wanted, unwanted):
    text = PROFILE.format(name="a").replace("slurm", system).replace("00:10", "2-03:10")
    (tmp_path / "p.toml").write_text(text.replace("memory =", f"{keys}, memory ="))
    batch = BatchSystem(tmp_path / "p.toml", Folder(tmp_path / "out"))
    for script in (batch.driver_script([]), batch.worker_script()):
        assert wanted in script and unwanted not in script


def test_dask_reads_from_a_workers_script_that_it_must_not_pause_or_profile(tmp_path):
    script = BatchSystem(PROFILES / "slurm.toml", Folder(tmp_path)).worker_script()
    settings = dask.config.collect_env(dict(re.findall(r"^export (\w+)=(.*)", script, re.M)))
    assert settings["distributed"]["worker"]["memory"]["pause"] is False
    assert settings["distributed"]["worker"]["profile"]["enabled"] is False


def test_a_cluster_of_the_users_that_cannot_work_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduling, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(scheduling, "PAUSED_SECONDS", 0.5)
    options = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(n_workers=0, memory_limit="10MB", **options) as client:
        heard = []

        def on_wait(awaited):
            heard.append(awaited)
            client.cluster.scale(1)

        monkeypatch.setattr(scheduling, "_compute", lambda *_: time.sleep(0.2) or Tally())
        resources = Resources(lambda: nullcontext(client), on_wait=on_wait)
        with pytest.raises(OSError, match="paused every worker for lack of memory"):
            execute(make_plan(long_job(tmp_path), {}), Folder(tmp_path / "out"), resources)
    assert "has none" in heard[0] and "paused 1 of the workers" in heard[-1]


def test_paused_workers_end_a_run_only_once_nothing_is_computed(monkeypatch):
    monkeypatch.setattr(scheduling, "_LOOK_SECONDS", 0.0)
    monkeypatch.setattr(scheduling, "PAUSED_SECONDS", 0.0)

    def look(**executing):
        workers = {
            state: {"status": state, "metrics": {"task_counts": {"executing": count}}}
            for state, count in executing.items()
        }
        client = SimpleNamespace(status="running", scheduler_info=lambda **_: {"workers": workers})
        scheduling.Watch(None, print, print).look(client)

    look(paused=1)
    look(paused=0, running=1)
    with pytest.raises(OSError, match="paused the workers with tiles left"):
        look(paused=0, running=0)


def test_the_core_count_keeps_to_a_containers_quota(monkeypatch):
    def opening(path, *arguments, real=open, **options):
        if str(path).startswith("/sys/fs/cgroup") and not str(path).endswith("cpu.max"):
            raise FileNotFoundError(path)
        is_quota = str(path).endswith("cpu.max")
        return io.StringIO("50000 100000") if is_quota else real(path, *arguments, **options)

    monkeypatch.setattr("builtins.open", opening)
    assert available_cores() == 1
