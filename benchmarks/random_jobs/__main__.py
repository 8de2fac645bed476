"""Run small random jobs in HazardCube and in OpenQuake, and compare their curves.

    python -m benchmarks.random_jobs ENGINE_VENV 0-399
    python -m benchmarks.random_jobs ENGINE_VENV 17 --shrink --keep out/random

Prints a line for each seed, then a tally. It exits with 1 if a job differs for no known reason.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

from .dice import Dice
from .engine import CACHE, Engine, write_files
from .jobs import draw_job
from .trial import FAULTS, Trial


def seeds(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("venv", type=Path, help="an environment with OpenQuake")
    parser.add_argument("seeds", type=seeds, nargs="+", help="such as 17, or 0-399")
    parser.add_argument("--shrink", action="store_true", help="make each faulty job small")
    parser.add_argument("--keep", type=Path, help="write each job here, with the engine's answer")
    parser.add_argument("--cache", type=Path, default=CACHE, help="of the engine's answers")
    parser.add_argument("--refinement", type=float, help="our compute.refinement")
    parser.add_argument("--as-map", action="store_true", help="take no finer steps than a map does")
    parser.add_argument(
        "--patience", type=float, default=4.0, help="stop refining after a run of so many seconds"
    )
    arguments = parser.parse_args()
    overrides = {"compute.refinement": arguments.refinement} if arguments.refinement else {}
    if arguments.as_map:
        overrides["compute.spare_seconds"] = 0.0
    trial = Trial(Engine(arguments.venv, arguments.cache), arguments.patience, overrides)
    tally: Counter[str] = Counter()
    for seed in (seed for span in arguments.seeds for seed in span):
        dice, verdict = Dice(seed), trial.judge(seed)
        tally[verdict.outcome] += 1
        print(seed, verdict, sep="\t", flush=True)
        if arguments.shrink and verdict.outcome in FAULTS:
            dice, verdict = trial.shrink(seed, verdict.outcome)
            print(f"\tshrunk: {verdict}", *(f"{k} = {v}" for k, v in dice.made.items()), sep="\n\t")
        if arguments.keep:
            files = draw_job(dice).written()
            if verdict.engine_job:
                answer = trial.engine.answer(verdict.engine_job)
                answer.pop("seconds", None)
                files["engine.json"] = json.dumps(answer)
            write_files(files, arguments.keep / str(seed))
    print(f"\n{tally.total()} jobs:", "; ".join(f"{n} {name}" for name, n in tally.most_common()))
    return int(any(tally[outcome] for outcome in FAULTS))


if __name__ == "__main__":
    raise SystemExit(main())
