"""Time whole `hazardcube` commands, beside the engine's kept times for this machine.

    python benchmarks/run.py [BENCHMARK ...]

Run `benchmarks/engine.py` once first, and leave the machine otherwise idle.
"""

import importlib.util
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from engine import JOBS, MONTE_CARLO_YEARS, machine
from measuring import (
    PARTS,
    ROOT,
    against_engine,
    compile_bytecode,
    estimated,
    in_turn,
    measure,
    missed,
    release,
    show,
    target,
    warm_up,
)
from quick_jobs import WRITERS

IRAN = "grid={{bounds = [44, 25, 63.5, 40], spacing = {}}}"
FEW_SITES = "grid={bounds = [51, 35, 52, 36], spacing = 0.1}"
WIDTHS = ("magnitude=0.25", "distance_km=5", "b_value=0.1", "mmax=0.3", "rate_fraction=0.1")
ELEVEN_CUTS = ("method=fuzzy", *(f"fuzzy.{width}" for width in WIDTHS))
MAPS = {
    "png-2016": "grid={bounds = [141, -12, 156, -1], spacing = 0.1}",
    "canada-2015-west": "grid={bounds = [-134, 48, -114, 56], spacing = 0.1}",
}
NGA_WEST2 = ("AbrahamsonEtAl2014", "BooreEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014")


def classical() -> None:
    for job, percent, ratios in (
        ("tehran-zones", 4, {"tehran-zones": 150, "tehran-zones-fast": 40}),
        ("kermanshah-soil", 4, {"kermanshah-soil": 200}),
        ("tehran-faults", 5, {"tehran-faults": 300}),
        ("iran-grid", 3, {}),
    ):
        warm_up(job)
        result = estimated(job, measure(job, repeats=7, percent=percent))
        for case, least in ratios.items():
            against_engine(case, result, least)
    target("iran-grid, s", result.seconds, most=10)
    target("iran-grid, GB", result.gigabytes, most=2)


def national() -> None:
    """Whole maps, against the engine's time for the eight cities of their jobs."""
    for job, grid in MAPS.items():
        warm_up(job, grid.replace("0.1", "0.5"))
        show(f"{job}, eight cities", measure(job, repeats=1, percent=5))
        result = estimated(f"{job}, the map", measure(job, grid, repeats=1))
        against_engine(job, result, 4)
        target(f"{job}, GB", result.gigabytes, most=2)
    warm_up(job, three := "hazard.quantiles=[0.16, 0.5, 0.84]")
    quantiles = measure(job, grid, three, repeats=1)
    estimated(f"{job}, with three quantiles", quantiles)
    target("times the mean alone", quantiles.seconds / result.seconds, most=4)


def _with_own_basins(folder: str) -> Path:
    """`iran-full`, with each basin depth multiplied by a seeded log-normal factor."""
    import numpy as np
    import pandas as pd

    job = Path(shutil.copytree(JOBS / "iran-full", f"{folder}/job", copy_function=shutil.copyfile))
    job.chmod(0o755)
    sites = pd.read_csv(job / "sites.csv")
    factors = np.random.default_rng(0).lognormal(0.0, 0.6, (len(sites), 2))
    sites[["z1pt0", "z2pt5"]] = (sites[["z1pt0", "z2pt5"]] * factors).clip(0, [3000, 10], axis=1)
    sites.round(3).to_csv(job / "sites.csv", index=False)
    return job / "job.ini"


def varied_ground() -> None:
    warm_up("iran-full", FEW_SITES)
    result = estimated("iran-full", measure("iran-full", repeats=1, percent=1.5))
    target("iran-full, GB", result.gigabytes, most=2)
    with tempfile.TemporaryDirectory() as scratch, release() as code:
        basins = estimated("with its own basins", measure(_with_own_basins(scratch), repeats=1))
        warm_up("tehran-faults", code=code)
        warm_up("kermanshah-soil", code=code)
        # It lists every site's scenarios, at a cost that does not depend on the basins.
        before = show("the first release", measure("iran-full", repeats=1, code=code))
    target("iran-full, times faster", before.seconds / result.seconds, least=10)
    target("with its own basins, times faster", before.seconds / basins.seconds, least=5)


def adapter() -> None:
    if not importlib.util.find_spec("openquake"):
        print("adapter: not run, as OpenQuake's library is not installed")
        return
    weights = ", ".join(f"Their{name} = 0.25" for name in NGA_WEST2)
    settings = [f'models.Their{name}={{openquake = "{name}"}}' for name in NGA_WEST2]
    settings.append(f"gmm={{default={{{weights}}}}}")
    warm_up("iran-full", FEW_SITES, *settings)
    built_in = show("iran-full", measure("iran-full", repeats=1))
    theirs = measure("iran-full", *settings, repeats=1)
    ratio = estimated("through the adapter", theirs).seconds / built_in.seconds
    target("times the built-in models", ratio, most=3)


def fine_grid() -> None:
    coarse = show("iran-full", measure("iran-full", repeats=1))
    fine = estimated("iran-full at 0.01°", measure("iran-full", IRAN.format(0.01), repeats=1))
    target("time for each site, as a ratio", fine.seconds / 100 / coarse.seconds, most=1)
    target("iran-full at 0.01°, GB", fine.gigabytes, most=3)


def first_run() -> None:
    for job in ("tehran-zones", "tehran-faults"):
        warm_up(job)
        cold = show(f"{job}, compiling", measure(job, repeats=1, cold=True))
        target("added by compiling, s", cold.seconds - measure(job, repeats=1).seconds, most=30)


def monte_carlo() -> None:
    import xarray

    job, method = "tehran-zones", "method=monte-carlo"
    warm_up(job, method, "monte_carlo.years=1000")
    years = f"monte_carlo.years={MONTE_CARLO_YEARS}"
    short = show(f"{MONTE_CARLO_YEARS:,} years", measure(job, method, years))
    against_engine("tehran-zones-event-based", short, 30)
    with tempfile.TemporaryDirectory() as kept:
        million = measure(
            job, method, "monte_carlo.years=1e6", repeats=1, percent=8, keep=f"{kept}/a"
        )
        long = estimated("a million years", million)
        measure(job, repeats=1, keep=f"{kept}/b")
        counted, exact = (xarray.open_zarr(f"{kept}/{name}") for name in "ab")
        inside = abs(counted.hazard - exact.hazard) < 2 * counted.hazard_error
        print(f"  classical values within two standard errors: {float(inside.mean()):.1%}")
    target("memory, as a ratio", long.gigabytes / short.gigabytes, most=1.2)
    with release() as code:
        warm_up(job, method, "monte_carlo.years=1000", code=code)
        before = measure(job, method, "monte_carlo.years=1e6", repeats=1, code=code)
    target("times faster", show("the first release", before).seconds / long.seconds, least=3)


def fuzzy() -> None:
    for job, most in (("tehran-zones", 5), ("tehran-faults", 10), ("kermanshah-soil", 10)):
        warm_up(job, *ELEVEN_CUTS)
        crisp = show(job, measure(job))
        cuts = estimated(f"{job}, eleven cuts", measure(job, *ELEVEN_CUTS, repeats=1))
        target(f"{job}, times the classical run", cuts.seconds / crisp.seconds, most=most)
        target(f"{job}, GB", cuts.gigabytes, most=2)


def own_model() -> None:
    """One model on the job that evaluates models most, built in and as a formula."""
    table = ROOT / "kernels" / "gmm" / "SharmaEtAl2009.csv"
    median = "b1 + b2*mag + b3*log10(sqrt(rjb^2 + b4^2)) + b5*(vs30 > 760) + b6*(1 - reverse)"
    formula = f'coefficients="{table}", log="log10", units="m/s2", sigma="sigma", median="{median}"'
    seconds = []
    for name in ("SharmaEtAl2009", "Own"):
        settings = [f"gmm={{default={{{name}=1}}}}", f"models.Own={{{formula}}}"]
        warm_up("tehran-faults", *settings)
        seconds.append(show(name, measure("tehran-faults", *settings)).seconds)
    target("a formula's time, as a ratio", seconds[1] / seconds[0], most=1.2)


def task_cost() -> None:
    """What one tile costs beside its hazard: in Dask's scheduler, and in the store."""
    from distributed import Client

    from hazardcube.pipeline import run

    job, count = JOBS / "tehran-zones" / "job.ini", 1350
    with (
        Client(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as client,
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore"),
    ):
        costs = []
        for size in (45, 45, 1):  # the first warms up; the second is one tile; the last, 1,350

            def clocks() -> list[float]:
                return [time.process_time(), *client.run(time.process_time).values()]

            before = clocks()
            run(job, f"{scratch}/{len(costs)}", client, overrides={"compute.tile_size": size})
            costs.append([after - start for start, after in zip(before, clocks())])
    for name, one, many in zip(("scheduler and driver", "worker, mostly writing"), *costs[1:]):
        print(f"{name}: {1000 * (many - one) / count:.1f} ms of processor time for each tile")


def scaling() -> None:
    warm_up("iran-grid")
    tenth = "grid={bounds = [44, 25, 63.5, 40], spacing = [0.0395537525, 0.0395778364]}"
    small = show("186,847 sites", measure("iran-grid", tenth, repeats=1))
    large = show("1,872,000 sites", measure("iran-grid", IRAN.format(0.0125), repeats=1))
    target("time for ten times the sites", large.seconds / small.seconds, most=11)
    target("GB", large.gigabytes, most=2)


def workers() -> None:
    """Two separate runs at once show what the machine's cores give when nothing is shared."""
    warm_up("iran-full", FEW_SITES)
    for name, *settings in (("iran-full",), ("iran-full at 0.0625°", IRAN.format(0.0625))):
        on = partial(measure, "iran-full", *settings, repeats=1)
        one, two = in_turn(partial(on, workers=1), partial(on, workers=2))
        ratio = show(f"{name} on 1", one).seconds / show(f"{name} on 2", two).seconds
        target("speed of two workers", ratio, least=1.8 * (one.seconds >= 30))
        with ThreadPoolExecutor() as pool:
            pair = [pool.submit(on, workers=1) for _ in range(2)]
        speed = sum(one.seconds / each.result().seconds for each in pair)
        print(f"  speed of two separate runs: {speed:.3g}")


def no_slower() -> None:
    """Jobs that the first release did quickly, or on which accuracy costs us most."""
    wide = "grid={bounds = [45, 30, 58, 41], spacing = 0.1}"
    wider = "grid={bounds = [43, 28, 60, 43], spacing = 0.1}"
    termwise = "tehran-zones", *ELEVEN_CUTS, "fuzzy.bounds=termwise"
    with tempfile.TemporaryDirectory() as scratch, release() as code:
        for name, *job in (
            ("tehran-zones", "tehran-zones"),
            ("tehran-zones, and far beyond them", "tehran-zones", wide),
            ("iran-grid", "iran-grid"),
            ("termwise cuts", *termwise),
            ("termwise cuts, truncated at 2", *termwise, "hazard.truncation=2"),
            ("termwise cuts, far beyond the zones", *termwise, wider),
            ("joint cuts, far beyond the zones", "tehran-zones", *ELEVEN_CUTS, wider),
            ("Gaussian cuts", "tehran-zones", *ELEVEN_CUTS, "fuzzy.mmax={gaussian = 0.1}"),
            ("cuts of few bins", "tehran-zones", *ELEVEN_CUTS, "hazard.minimum_magnitude=5.5"),
            *(
                (write.__name__.replace("_", " "), write(Path(tempfile.mkdtemp(dir=scratch))))
                for write in WRITERS
            ),
        ):
            runs = [partial(measure, *job, repeats=1, code=each) for each in ("", code)]
            in_turn(*runs, rounds=1)  # to compile
            now, before = in_turn(*runs)
            ratio = show(name, now).seconds / show("  the first release", before).seconds
            target(f"{name}, time as a ratio", ratio, most=1)


def error_check() -> None:
    """What it adds to a run, in which the exports are written meanwhile."""
    program = [sys.executable, str(Path(__file__).with_name("with_check.py"))]
    for job in ("tehran-zones", "tehran-faults", "kermanshah-soil", "iran-grid"):
        warm_up(job)
        runs = [
            partial(measure, job, repeats=1, program=[*program, each]) for each in ("yes", "no")
        ]
        whole, without = in_turn(*runs, rounds=15)
        share = 1 - show(f"{job}, unchecked", without).seconds / show(job, whole).seconds
        target(f"{job}, the check's share", max(share, 0.0), most=0.1)


BENCHMARKS: dict[str, Callable[[], None]] = {
    function.__name__.replace("_", "-"): function
    for function in (
        classical,
        national,
        varied_ground,
        adapter,
        fine_grid,
        first_run,
        own_model,
        monte_carlo,
        fuzzy,
        task_cost,
        scaling,
        workers,
        no_slower,
        error_check,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        raise SystemExit(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}")
    print(machine())
    compile_bytecode(*(ROOT / part for part in PARTS))
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
    raise SystemExit(f"Missed: {'; '.join(missed)}" if missed else 0)
