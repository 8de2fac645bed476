"""An OpenQuake job.ini, translated into the keys of a job.toml."""

from pathlib import Path
from typing import Any

import numpy as np

from hazardcube.pipeline.hazard.calculation import levels_of
from hazardcube.pipeline.hazard.settings import HazardSettings
from hazardcube.pipeline.model.gmm.ims import im_name
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.model.return_periods import return_period_of
from hazardcube.pipeline.openquake.equivalent_distances import point_ruptures
from hazardcube.pipeline.openquake.logic_trees import (
    read_gmm_tree,
    regions_of_sets,
)
from hazardcube.pipeline.openquake.model_names import ModelNames
from hazardcube.pipeline.openquake.options import Options
from hazardcube.pipeline.openquake.sites import translate_sites
from hazardcube.pipeline.openquake.source_trees import read_source_tree
from hazardcube.pipeline.openquake.unused_options import refuse_the_rest
from hazardcube.pipeline.problems import InputError, Problems, warn

_HAZARD_OPTIONS = """investigation_time truncation_level use_rates quantiles quantile_hazard_curves
    individual_rlzs individual_curves horiz_comp_to_geom_mean minimum_magnitude maximum_distance
    minimum_distance poes"""
_SITE_OPTIONS = """sites sites_csv region region_grid_spacing reference_vs30_type reference_backarc
    reference_vs30_value reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec
    reference_depth_to_1pt4km_per_sec override_vs30"""
_SOURCE_OPTIONS = """random_seed number_of_logic_tree_samples width_of_mfd_bin source_id
    discard_trts infer_occur_rates shift_hypo"""
_BY_REGION = {"minimum_magnitude": "minimum_magnitude", "max_distance_km": "maximum_distance"}
_DEFAULT_SEED = 42
_LEAST_MAGNITUDE = 2.5  # the engine counts no rupture below it


def _minimum_magnitude(given: Any) -> Any:
    """Without a default, a region that is not named takes the least value."""
    if isinstance(given, dict):
        by_region = {"default": min(given.values(), default=0)} | given
        return {region: _minimum_magnitude(value) for region, value in by_region.items()}
    return max(given, _LEAST_MAGNITUDE) if given >= 0 else given


def _maximum_distance(given: Any) -> Any:
    """Without a default, a region that is not named takes the one that reaches farthest."""

    def farthest_km(value: Any) -> float:
        return max(pair[1] for pair in value) if isinstance(value, list) else value

    if isinstance(given, dict):
        return {"default": max(given.values(), key=farthest_km)} | given
    return given


def _from_the_minimum(distance: Any, least: Any) -> Any:
    """A distance by magnitude that starts above the minimum magnitude rises from 0 km at that."""
    if not (isinstance(distance, dict) or isinstance(least, dict)):
        is_below = isinstance(distance, list) and 0 < least < min(pair[0] for pair in distance)
        return [(least, 0.0), *distance] if is_below else distance
    distances = distance if isinstance(distance, dict) else {"default": distance}
    minima = least if isinstance(least, dict) else {"default": least}
    minima = {"default": min(minima.values(), default=0)} | minima
    given = {region: distances.get(region, distances["default"]) for region in distances | minima}
    found = {
        region: _from_the_minimum(value, minima.get(region, minima["default"]))
        for region, value in given.items()
    }
    return distance if found == given else found


def _settle_regions(path: Path, settings: dict[str, Any]) -> None:
    """Case and spacing matter in the engine's regions. And with one `gsim`, it knows of none."""
    for key, option in _BY_REGION.items():
        setting = settings.get("hazard", {}).get(key)
        if isinstance(setting, dict) and list(settings["gmm"]) == ["default"]:
            settings["hazard"][key] = default = setting["default"]
            if any(value != default for value in setting.values()):
                warn(
                    f"{path.name}: without a tree of models by region, {option} is {default} for "
                    "all regions, as in OpenQuake."
                )
        spellings = {region_key(name): name for name in (*settings["gmm"], "default")}
        for name in map(str, setting) if isinstance(setting, dict) else ():
            if (other := spellings.setdefault(region_key(name), name)) != name:
                raise InputError(
                    f"{path}: {option} names '{name}', which OpenQuake does not take for "
                    f"'{other}'. Spell them alike."
                )


def _curve_levels(im: str, given: Any) -> Any:
    """No map can be read from one level, so it takes the place of the nearest default level."""
    level = given[0] if isinstance(given, list) and len(given) == 1 else given
    if not isinstance(level, int | float) or level <= 0:
        return given
    levels = levels_of(HazardSettings(ims=[im]))[0]
    levels[abs(np.log(levels / level)).argmin()] = level
    return levels.tolist()


def _hazard(options: Options, unsupported: Problems) -> dict[str, Any]:
    levels = options.literal("intensity_measure_types_and_levels")
    years = options.number("investigation_time")
    if not isinstance(levels, dict) or not years:
        raise InputError(f"{options.path}: give investigation_time, and levels for each IM.")
    for im in list(levels):
        with unsupported.noted(str(options.path)):
            given = levels.pop(im)
            if im_name(str(im)) in levels:
                raise InputError(f"the IM {im} is given twice. Keep one.")
            levels[im_name(str(im))] = _curve_levels(im_name(str(im)), given)
    levels = levels or {"PGA": [0.1, 1.0]}
    hazard: dict[str, Any] = {
        "ims": list(levels),
        "levels": levels,
        "investigation_time": years,
        "truncation": options.literal("truncation_level"),
        "average": "rates" if options.flag("use_rates") else "probabilities",
        "quantiles": options.numbers("quantiles") or options.numbers("quantile_hazard_curves"),
        "branches": options.flag("individual_rlzs") | options.flag("individual_curves"),
    }
    if least_km := options.number("minimum_distance"):
        hazard["min_distance_km"] = least_km
    if options.flag("horiz_comp_to_geom_mean"):
        hazard["component"] = "geometric-mean"
    least = options.literal("minimum_magnitude") if options.left.get("minimum_magnitude") else 0
    farthest = options.literal("maximum_distance")
    try:
        hazard["minimum_magnitude"] = _minimum_magnitude(least)
        hazard["max_distance_km"] = _from_the_minimum(_maximum_distance(farthest), least)
    except (TypeError, ValueError, IndexError):
        raise InputError(
            f"{options.path}: minimum_magnitude and maximum_distance must hold numbers."
        ) from None
    if poes := options.numbers("poes"):
        try:
            hazard["return_periods"] = [return_period_of(poe, years) for poe in poes]
        except ValueError as error:
            raise InputError(f"{options.path}: poes: {error}.") from None
    return hazard


def _amplification(options: Options, hazard: dict[str, Any]) -> dict[str, Any]:
    """The curves are then on soil, so `hazard` takes the soil's levels."""
    method = options.text("amplification_method") or "convolution"
    file = options.text("amplification_csv") or options.text("amplification_file")
    levels, tolerance = options.numbers("soil_intensities"), options.number("vs30_tolerance")
    if not file:
        return {}
    if method != "convolution":
        raise InputError(f"{options.path}: amplification_method = {method} is not supported.")
    if not levels:
        raise InputError(f"{options.path}: amplification_csv needs soil_intensities.")
    hazard["levels"] = dict.fromkeys(hazard.get("ims", ()), levels)
    return {"amplification": {"file": file, "vs30_tolerance": tolerance or 0.0}}


def _models(options: Options, unsupported: Problems) -> dict[str, Any]:
    names, collapsed = ModelNames(), []
    set_ids = options.text("collapse_gsim_logic_tree").replace(",", " ").split()
    if model := options.text("gsim"):
        try:
            gmm = {"default": {names.label(model, {}, Path()): 1.0}}
        except InputError as error:
            raise InputError(f"{options.path}: gsim: {error}") from None
    else:
        tree = options.required("gsim_logic_tree_file")
        gmm = read_gmm_tree(options.path.parent, tree, names, unsupported)
        collapsed = regions_of_sets(options.path.parent / tree, set_ids) if set_ids else []
    return {"gmm": gmm, "models": names.entries, "logic_tree": {"collapse_models": collapsed}}


def _sources(options: Options, unsupported: Problems) -> tuple[list[Any], dict[str, Any]]:
    """The job's [[sources]] and [logic_tree]."""
    tree: dict[str, Any] = {}
    sources: list[dict[str, Any]] = [{"file": f} for f in options.text("source_model_file").split()]
    if not sources:
        name = options.required("source_model_logic_tree_file")
        sources, tree = read_source_tree(options.path.parent, name, unsupported)
    seed, samples = options.number("random_seed"), options.number("number_of_logic_tree_samples")
    if samples:
        tree |= {"samples": samples, "seed": _DEFAULT_SEED if seed is None else seed}
    if beginnings := options.text("source_id").replace(",", " ").split():
        tree["only_sources"] = beginnings
    if regions := options.text("discard_trts"):
        tree["skip_regions"] = [region.strip() for region in regions.split(",")]
    bin_width = options.number("width_of_mfd_bin")
    common = {"bin_width": bin_width, "infer_occur_rates": options.flag("infer_occur_rates")}
    common["shift_hypo"] = options.flag("shift_hypo")
    return [each | common for each in sources], tree


def translate_job(path: Path, unsupported: Problems) -> dict[str, Any]:
    options = Options(path)
    mode = options.text("calculation_mode").lower()
    if mode != "classical":
        raise InputError(
            f"{path}: calculation_mode = {mode or '(none)'} is not supported. Make it classical; "
            "then `--method monte-carlo` simulates catalogues, and `disaggregate` disaggregates."
        )
    # A part that cannot be read is noted, and a stand-in lets the others be checked.
    settings: dict[str, Any] = {"title": options.text("description"), "gmm": {}}
    sites = {"sites": {"points": [[0.0, 0.0]]}}
    with unsupported.noted(), options.reading(_HAZARD_OPTIONS):
        settings["hazard"] = _hazard(options, unsupported)
    with unsupported.noted(), options.reading(_SITE_OPTIONS):
        sites = translate_sites(options)
    with unsupported.noted():
        settings |= _models(options, unsupported)
    with unsupported.noted(), options.reading(_SOURCE_OPTIONS):
        settings["sources"], tree = _sources(options, unsupported)
        settings["logic_tree"] = settings.get("logic_tree", {}) | tree
    with unsupported.noted(), options.reading("soil_intensities vs30_tolerance"):
        settings |= _amplification(options, settings.get("hazard", {}))
    with unsupported.noted():
        as_points = point_ruptures(options)
        settings["sources"] = [each | as_points for each in settings.get("sources", [])]
    with unsupported.noted():
        _settle_regions(path, settings)
    refuse_the_rest(options, unsupported)
    return settings | sites
