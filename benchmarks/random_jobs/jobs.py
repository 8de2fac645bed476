"""A whole job from a seed. To add an option, give it a line in `OPTIONS`."""

import re
from itertools import accumulate, pairwise
from typing import Any

from .dice import Dice
from .draft import Draft, words
from .ground_motion import add_levels, add_models
from .sites import add_sites
from .source_trees import add_source_tree

_ORIGINS = {
    (51.0, 35.0): 4,
    (0.0, 0.0): 1,
    (-71.0, -33.0): 1,
    (179.95, -17.0): 1,
    (-150.0, 66.0): 1,
}
_REGIONS = (
    ("Active Shallow Crust",),
    ("Active Shallow Crust", "Stable Continental Crust"),
    ("subduction_intraslab", "Zone-2 (deep)"),
)
_MAGNITUDES = re.compile(r"((?:<lengths>([^<]*)</lengths>\s*)?<magnitudes>)([^<]*)")
# Each value's weight. None leaves the option out, and "" gives it empty.
OPTIONS: dict[str, dict[Any, float]] = {
    "investigation_time": {50: 2, 1: 2, 0.5: 0.5},
    "truncation_level": {3: 6, 2: 1, 4.5: 1, 99: 2, 1: 0.5, 0: 0.3},
    "width_of_mfd_bin": {0.2: 3, 0.1: 1, 0.25: 1, 0.5: 1},
    "use_rates": {None: 3, "true": 1, "False": 0.5},
    "quantiles": {None: 4, "0.15 0.5 0.85": 1, "0.05, 0.95": 0.5, "": 0.3},
    "individual_rlzs": {None: 4, "true": 1},
    "horiz_comp_to_geom_mean": {None: 6, "true": 1},
    "poes": {None: 4, "0.1 0.02": 1, "": 0.5},
    "random_seed": {None: 1, 7: 1},
    "number_of_logic_tree_samples": {None: 12, 0: 3, 400: 1},
    "minimum_distance": {None: 12, 0: 0.5, 12: 1},
    "shift_hypo": {None: 15, "true": 1},
    "mean": {None: 6, "true": 1},
    "minimum_intensity": {None: 12, 0.05: 1},
    "mag_bin_width": {None: 12, 0.5: 1},
    "sampling_method": {None: 12, "early_latin": 2},
    "sites_csv": {None: 12, "": 1},
    "discard_trts": {None: 12, "": 1},
    # The engine's shortcut is off, and its meshes are where refinement starts.
    "pointsource_distance": {1000: 1},
    "concurrent_tasks": {0: 1},
    "max_sites_disagg": {1: 1},
    "split_sources": {"false": 9, None: 1},
    "area_source_discretization": {2.0: 1},
    "rupture_mesh_spacing": {1.0: 1},
    "complex_fault_mesh_spacing": {1.0: 1},
}


def _by_region(dice: Dice, job: Draft, values: list[Any]) -> Any:
    """One value, or one for each region, for some regions, or for some with a default."""
    form = dice.pick("form", {"one": 5, "all": 1, "first": 1, "default": 1})
    drawn = [(dice / index).pick("value", range(len(values))) for index in range(2)]
    if form == "one":
        return values[drawn[0]]
    used = sorted({source.region for source in job.sources})
    names = {"all": used, "first": used[:1], "default": [used[0], "default"]}
    return {name: values[index] for name, index in zip(names[form], drawn)}


def _rising(found: re.Match[str]) -> str:
    """Each point's magnitudes in order."""
    values = found[3].split()
    ends = [0, *accumulate(map(int, found[2].split()))] if found[2] else [0, len(values)]
    return found[1] + words(sorted(values[start:end], key=float) for start, end in pairwise(ends))


def _meet_the_minimum(dice: Dice, job: Draft) -> None:
    """The known differences that need a `minimum_magnitude`."""
    rising = {name: _MAGNITUDES.sub(_rising, text) for name, text in job.files.items()}
    if rising != job.files and not dice.allows("falling magnitudes under minimum_magnitude"):
        job.files = rising
    least, distance = job.options["minimum_magnitude"], job.options["maximum_distance"]
    if isinstance(least, dict) and not isinstance(distance, dict):
        is_below = min(least.values()) < least.get("default", 0.0)
        if is_below and not dice.allows("a region's minimum_magnitude below the default"):
            job.options["maximum_distance"] = dict.fromkeys(least, distance)


def _add_limits(dice: Dice, job: Draft) -> None:
    distances = [300, 200.0, 60, [(4, 40), (6, 100), (9, 250)], [(5.52, 80), (9, 200)]]
    job.options["maximum_distance"] = _by_region(dice / "distance", job, distances)
    is_cut = job.options["maximum_distance"] == 60 and job.has_long_ruptures and job.has_far_sites
    if is_cut and not dice.allows("an epicentre beyond 1.5 times maximum_distance"):
        job.options["maximum_distance"] = 300
    if dice.chance("magnitude", 0.25):
        is_round = dice.chance("round", 0.4) and dice.allows("a bin centred on minimum_magnitude")
        found = (
            re.search(r'(?:minMag="|<min_mag>|<magnitudes?>)([\d.]+)', s.xml) for s in job.sources
        )
        least = round(min(float(each[1]) for each in found), 1)
        magnitudes = [round(least + step - 0.013 * (not is_round), 3) for step in (0.2, -1.0, 0.0)]
        job.options["minimum_magnitude"] = _by_region(dice / "magnitude", job, magnitudes)
        _meet_the_minimum(dice, job)

    is_raised = job.options["minimum_distance"] and job.inputs & {"rx", "ry0"}
    if is_raised and not dice.allows("Rx under minimum_distance"):
        job.options["minimum_distance"] = None


def _add_selections(dice: Dice, job: Draft) -> None:
    regions = sorted({source.region for source in job.sources})
    if len(regions) > 1 and dice.chance("discard", 0.1):
        job.options["discard_trts"] = regions[0]
    elif dice.chance("one source", 0.05):
        job.options["source_id"] = dice.pick("source", [source.id for source in job.sources])
    if "models.xml" in job.files and dice.chance("collapse", 0.05):
        has_others = "r1m1" in job.files["models.xml"]
        if not has_others or dice.allows("models beside a collapsed set"):
            job.options["collapse_gsim_logic_tree"] = "r0"


def draw_job(dice: Dice) -> Draft:
    job = Draft(dice.pick("origin", _ORIGINS), {"calculation_mode": "classical"})
    if job.origin[0] > 179.0 and not dice.allows("the antimeridian"):
        job.origin = (170.0, job.origin[1])
    job.regions = list(dice.pick("regions", _REGIONS))
    job.options |= {name: (dice / "options").pick(name, values) for name, values in OPTIONS.items()}
    has_paths = job.options["quantiles"] or job.options["individual_rlzs"]
    if job.is_sampled and has_paths and not dice.allows("the paths of a sampled tree"):
        job.options["number_of_logic_tree_samples"] = 0
    add_source_tree(dice, job)
    add_levels(dice / "levels", job)
    add_models(dice / "models", job)
    add_sites(dice / "sites", job)
    _add_limits(dice / "limits", job)
    _add_selections(dice / "selections", job)
    return job
