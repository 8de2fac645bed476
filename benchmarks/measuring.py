"""Timing one whole command, of this checkout or of an earlier release, and judging the result."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from engine import REFERENCE, folder_of, kept_times

PROGRAM = [sys.executable, "-m", "hazardcube.workflows.cli"]
RELEASE = "1610b5f"
ROOT, PARTS = Path(__file__).parents[1], ("kernels", "pipeline", "cluster", "workflows")
_UNITS = {"s": 1, "min": 60, "h": 3600, "MB": 1e-3, "GB": 1}
missed: list[str] = []


class Measure(NamedTuple):
    seconds: float
    gigabytes: float
    agreement: str
    job: list[str]
    stolen: float  # seconds for which a virtual machine's host withheld its cores, in each run


def _stolen_seconds() -> float:
    with suppress(OSError), open("/proc/stat") as counts:
        return int(counts.readline().split()[8]) / os.sysconf("SC_CLK_TCK")
    return 0.0


def measure(
    job: str | Path,
    *settings: str,
    workers: int = 0,
    repeats: int = 3,
    percent: float = 0,
    cold: bool = False,
    keep: str = "",
    code: str = "",
    program: Sequence[str] = PROGRAM,
) -> Measure:
    """The median of some runs into new folders. With `percent`, the maps are checked too."""
    ini = job if isinstance(job, Path) else folder_of(job) / "job.ini"
    arguments = [str(ini), *(f"--set={setting}" for setting in settings)]
    command = [*program, "run", *arguments]
    command += [f"--workers={workers}"] * bool(workers)
    seconds, peak, agreement, stolen = [], 0.0, "", _stolen_seconds()
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as log:
            environment = os.environ | ({"HAZARDCUBE_CACHE": f"{scratch}/cache"} if cold else {})
            environment |= {"PYTHONPATH": code} if code else {}
            start = time.perf_counter()
            process = subprocess.Popen(
                [*command, f"--out={scratch}/out"], stdout=log, stderr=log, env=environment
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds.append(time.perf_counter() - start)
            if status:
                log.seek(0)
                raise SystemExit(log.read())
            peak = max(peak, usage.ru_maxrss * 1024 / 1e9)
            if keep:
                shutil.move(f"{scratch}/out/hazard.zarr", keep)
                os.symlink(keep, f"{scratch}/out/hazard.zarr")
            if percent and not agreement:
                files = [f"{scratch}/out/hazard.zarr", str(ini.with_name("expected.csv"))]
                compare = [
                    sys.executable,
                    str(REFERENCE / "tools" / "compare.py"),
                    *files,
                    str(percent),
                ]
                result = subprocess.run(compare, capture_output=True, text=True)
                agreement = result.stdout.splitlines()[-1]
                missed.extend([f"{job}: agreement"] * bool(result.returncode))
    stolen = (_stolen_seconds() - stolen) / repeats
    return Measure(statistics.median(seconds), peak, agreement, arguments, stolen)


def in_turn(*runs: Callable[[], Measure], rounds: int = 3) -> list[Measure]:
    """The median of each. They alternate, as a machine's speed drifts."""
    results = zip(*([run() for run in runs] for _ in range(rounds)))
    return [sorted(own)[rounds // 2] for own in results]


def show(name: str, result: Measure) -> Measure:
    print(
        f"{name}: {result.seconds:.2f} s, {result.gigabytes:.2f} GB. {result.agreement}", flush=True
    )
    if result.stolen > 0.05 * result.seconds:
        print(f"  the host withheld the cores for {result.stolen:.1f} s: time it again")
    return result


def target(what: str, value: float, least: float = 0.0, most: float = float("inf")) -> None:
    is_met = least <= value <= most
    bound = ", ".join(
        [f"at least {least:g}"] * bool(least) + [f"at most {most:g}"] * (most < float("inf"))
    )
    print(f"  {what}: {value:.3g} ({bound}){'' if is_met else ' MISSED'}", flush=True)
    missed.extend([what] * (not is_met))


def against_engine(case: str, result: Measure, least: float) -> None:
    if case in kept_times():
        seconds = kept_times()[case]
        target(
            f"times faster than the engine's {case}, {seconds:g} s", seconds / result.seconds, least
        )
    else:
        print(f"  the engine's {case} is not timed on this machine: run benchmarks/engine.py")


def warm_up(job: str, *settings: str, code: str = "") -> None:
    measure(job, *settings, repeats=1, code=code)


def compile_bytecode(*folders: str | Path) -> None:
    """As pip does on installing. Under PYTHONDONTWRITEBYTECODE, each run would do it again."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", *folders], check=True)


@contextmanager
def release() -> Iterator[str]:
    """A folder for PYTHONPATH that holds the first release, from this repository's history."""
    archive = subprocess.check_output(["git", "archive", RELEASE, *PARTS], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(f"{folder}/hazardcube")
        subprocess.run(["tar", "x", "-C", f"{folder}/hazardcube"], input=archive, check=True)
        compile_bytecode(folder)
        yield folder


def judge_estimates(name: str, result: Measure) -> None:
    """What `hazardcube check` says of the same job, over what was measured."""
    said = subprocess.run([*PROGRAM, "check", *result.job], capture_output=True, text=True).stdout
    for what, measured in (("Time", result.seconds), ("Memory", result.gigabytes)):
        ((number, unit),) = re.findall(rf"^{what} +about ([\d.]+) (\w+)", said, re.MULTILINE)
        ratio = float(number) * _UNITS[unit] / measured
        target(f"{name}, estimated {what.lower()} over the true", ratio, least=0.5, most=2)


def estimated(name: str, result: Measure) -> Measure:
    judge_estimates(name, show(name, result))
    return result
