"""What becomes of one job: both programs run it, and a disagreement is looked into."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray

from hazardcube.pipeline import InputError

from .compare import TOLERANCE, Difference, difference, our_cube
from .dice import Dice
from .draft import Draft
from .engine import Answer, Engine, Files
from .geometry import SPACING
from .jobs import draw_job
from .sites import FEW

AGREES, REFINED, CLOSING = "agrees", "agrees with the refined engine", "the engine closes in"
KNOWN, DIFFERS, WE_REFUSE, WE_CRASH = "a known difference", "differs", "we refuse", "we crash"
ENGINE_REFUSES, NO_HAZARD = "the engine refuses", "nothing above the floor"
OUR_STEPS = "agrees at our refinement 4"
FAULTS = (OUR_STEPS, DIFFERS, WE_REFUSE, WE_CRASH)

_MESHES = ("area_source_discretization", "rupture_mesh_spacing", "complex_fault_mesh_spacing")
_MESHED = ("<areaSource", "FaultGeometry", "<kiteSurface", "<multiFault")
_FINER = (2, 4, 8, 16)


@dataclass(frozen=True)
class Verdict:
    outcome: str
    detail: str = ""
    differences: tuple[Difference, ...] = ()  # as the engine is refined
    engine_job: Files | None = None  # the last that it ran

    def __str__(self) -> str:
        *coarse, last = self.differences or [""]
        steps = " -> ".join([*(f"{each.size:.1%}" for each in coarse), str(last)])
        return f"{self.outcome}\t{steps} {self.detail}".rstrip()


def _for_the_engine(job: Draft, cube: xarray.Dataset | None, finer: int) -> Files:
    changes: dict[str, Any] = {key: job.options[key] / finer for key in _MESHES} | job.few_options
    if samples := job.options["number_of_logic_tree_samples"]:
        changes["number_of_logic_tree_samples"] = samples * finer**2
    if job.options.get("region") and cube is not None:
        cells = cube.isel(site=np.linspace(0, cube.sizes["site"] - 1, FEW + 2, dtype=int)[1:-1])
        places = zip((cells.lon.values + 180.0) % 360.0 - 180.0, cells.lat.values)
        changes["sites"] = ", ".join(f"{lon:.5f} {lat:.5f}" for lon, lat in places)
        changes |= {"region": None, "region_grid_spacing": None}
    files = job.written(changes) | job.few_files
    return {name: text.replace(SPACING, f'spacing="{1 / finer}"') for name, text in files.items()}


def _can_be_refined(job: Draft) -> bool:
    has_mesh = any(word in text for word in _MESHED for text in job.files.values())
    return has_mesh or job.is_sampled


def _refusal(answer: Answer) -> str:
    return answer["error"].strip().splitlines()[-1][:300]


@dataclass(frozen=True)
class Trial:
    engine: Engine
    patience: float  # a run of the engine that takes more processor seconds is not refined again
    overrides: dict[str, Any]  # of our job

    def compare(self, job: Draft) -> Verdict:
        try:
            cube = our_cube(job.written(), self.overrides)
        except InputError as error:
            if "error" in (answer := self.engine.answer(_for_the_engine(job, None, 1))):
                return Verdict(ENGINE_REFUSES, f"So do we. {_refusal(answer)}")
            return Verdict(WE_REFUSE, " ".join(str(error).split()))
        except Exception as error:
            return Verdict(WE_CRASH, repr(error))
        found: tuple[Difference, ...] = ()
        for finer in (1, *_FINER * _can_be_refined(job)):
            answer = self.engine.answer(finer_job := _for_the_engine(job, cube, finer))
            if "error" in answer:
                if not found:
                    return Verdict(ENGINE_REFUSES, _refusal(answer))
                break
            if not (largest := difference(cube, answer)):
                return Verdict(NO_HAZARD)
            found, last, files = (*found, largest), answer, finer_job
            if largest.size <= TOLERANCE:
                return Verdict(AGREES if finer == 1 else REFINED, "", found, files)
            # An error of the mesh shrinks with it, so one that has twice stayed put is none.
            is_settled = (
                len(found) > 2 and np.ptp([each.size for each in found[-3:]]) < 0.1 * largest.size
            )
            if is_settled or (finer > 1 and answer["seconds"] > self.patience):
                break
        sizes = [each.size for each in found]
        is_closing = len(sizes) > 1 and sizes[-1] < 0.67 * sizes[-2] and sizes[-1] == min(sizes)
        if is_closing:
            return Verdict(CLOSING, "", found, files)
        ours = difference(our_cube(job.written(), {"compute.refinement": 4}), last) or found[-1]
        outcome = OUR_STEPS if ours.size <= TOLERANCE else DIFFERS
        return Verdict(outcome, f"Refined, ours is {ours.size:.1%} off.", found, files)

    def judge(self, seed: int) -> Verdict:
        """A difference is a known one only if the job agrees once that feature is taken out."""
        verdict = self.compare(draw_job(dice := Dice(seed)))
        if verdict.outcome in FAULTS and (quirks := dice.quirks):
            without = self.compare(draw_job(Dice(seed, frozenset(quirks))))
            if without.outcome in (AGREES, REFINED, CLOSING):
                return replace(verdict, outcome=KNOWN, detail="; ".join(sorted(quirks)))
            return replace(
                verdict, detail=f"{verdict.detail} Without {'; '.join(sorted(quirks))}: {without}"
            )
        return verdict

    def shrink(self, seed: int, outcome: str) -> tuple[Dice, Verdict]:
        """Make plain every choice that the outcome does not need, whole parts of the job first."""
        draw_job(dice := Dice(seed))
        dice, tried = Dice(seed, frozenset(dice.quirks)), set()
        verdict = self.compare(draw_job(dice))
        while untried := _with_parents(dice.made) - tried:
            tried.add(name := min(untried, key=lambda name: (name.count("/"), name)))
            smaller = Dice(seed, dice.plain | {name})
            if (found := self.compare(draw_job(smaller))).outcome == outcome:
                dice, verdict = smaller, found
        return dice, verdict


def _with_parents(names: dict[str, str]) -> set[str]:
    paths = (name.split("/") for name in names)
    return {"/".join(path[:end]) for path in paths for end in range(1, len(path) + 1)}
