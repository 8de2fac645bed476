"""NRML logic trees, translated into the keys of a job.toml."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from hazardcube.pipeline.files.xml import child, number, numbers, read_xml
from hazardcube.pipeline.model.gmm.ims import im_name
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.openquake.model_names import ModelNames
from hazardcube.pipeline.problems import InputError, Problems, suggestion, warn

# uncertaintyType: our parameter, and what the engine holds fixed as it changes
_MAGNITUDE_BRANCHES = {
    "abGRAbsolute": ("ab", "a"),
    "bGRAbsolute": ("b", "a"),
    "bGRRelative": ("b_shift", "moment"),
    "maxMagGRAbsolute": ("mmax", "a"),
    "maxMagGRRelative": ("mmax_shift", "moment"),
    "maxMagGRRelativeNoMoBalance": ("mmax_shift", "a"),
}
_FILTERS = ("applyToSources", "applyToTectonicRegionType", "applyToBranches")


def _branch_sets(path: Path) -> list[Element]:
    branch_sets = list(read_xml(path).iter("logicTreeBranchSet"))
    if not branch_sets:
        raise InputError(f"{path}: this is not an NRML logic tree: it has no <logicTreeBranchSet>.")
    return branch_sets


def _branch_elements(branch_set: Element) -> list[Element]:
    for attribute in branch_set.attrib.keys() - {"uncertaintyType", "branchSetID", *_FILTERS}:
        raise InputError(f"the attribute {attribute} is not supported.")
    if not (branches := branch_set.findall("logicTreeBranch")):
        raise InputError("it has no branches.")
    return branches


def _branches(branch_set: Element) -> list[tuple[str, str, float]]:
    """Each branch's id, text and weight, in a tree of sources."""
    branches: list[tuple[str, str, float]] = []
    for branch in _branch_elements(branch_set):
        weights, model = branch.findall("uncertaintyWeight"), child(branch, "uncertaintyModel")
        if len(weights) > 1 or any(weight.attrib for weight in weights):
            raise InputError("a branch has one weight: only models' weights can differ by IM.")
        if model.attrib or len(model):
            raise InputError("an <uncertaintyModel> of this type holds only text.")
        name = branch.get("branchID", f"b{len(branches) + 1}")
        branches.append((name, model.text or "", number(branch, "uncertaintyWeight")))
    return branches


def _place(path: Path, branch_set: Element) -> str:
    return f"{path}, branch set '{branch_set.get('branchSetID', '')}'"


def _weights_by_im(branch: Element) -> dict[str, float]:
    weights: dict[str, float] = {}
    for element in branch.findall("uncertaintyWeight"):
        try:
            im = im_name(element.attrib["imt"]) if "imt" in element.attrib else "default"
        except InputError:
            if re.fullmatch(r"(?!SA\b)[A-Za-z]\w*(\(.*\))?", element.attrib["imt"]):
                continue  # an IM that no job of ours has
            raise
        values = numbers(element.text, "<uncertaintyWeight>")
        if im in weights or len(values) > 1:
            raise InputError(f"a branch has two weights for {im}. Keep one.")
        weights[im] = values[0]
    if "default" not in weights:
        raise InputError("a branch needs an <uncertaintyWeight> without an imt.")
    return weights


def _summed(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    return {im: sum(w.get(im, w["default"]) for w in (first, second)) for im in first | second}


def read_gmm_tree(
    folder: Path, name: str, names: ModelNames, unsupported: Problems
) -> dict[str, dict[str, Any]]:
    """The job's [gmm]. Models that have parameters are entered in `names`."""
    path = folder / name
    regions: dict[str, dict[str, Any]] = {}
    for branch_set in _branch_sets(path):
        with unsupported.noted(_place(path, branch_set)):
            region = branch_set.get("applyToTectonicRegionType", "*")
            if region_key(region) in ("", "default"):
                raise InputError(f"'{region}' cannot name a tectonic region. Rename it.")
            region = "default" if region == "*" else region
            if branch_set.get("uncertaintyType") != "gmpeModel":
                raise InputError("each branch set must be of type gmpeModel.")
            for other in (each for each in regions if region_key(each) == region_key(region)):
                raise InputError(f"'{region}' and '{other}' are one region, which takes one set.")
            for key in branch_set.attrib.keys() & {"applyToSources", "applyToBranches"}:
                raise InputError(f"{key} is not supported for models. They go by region.")
            weights: dict[str, dict[str, float]] = {}
            for branch in _branch_elements(branch_set):
                model = child(branch, "uncertaintyModel")
                label = names.label(model.text or "", model.attrib, Path(name).parent)
                weights[label] = _summed(weights.get(label, {"default": 0}), _weights_by_im(branch))
            regions[region] = {k: w if len(w) > 1 else w["default"] for k, w in weights.items()}
    return regions


def regions_of_sets(path: Path, ids: list[str]) -> list[str]:
    """The regions of those branch sets, in a tree of models."""
    regions = {
        each.get("branchSetID", ""): each.get("applyToTectonicRegionType", "*")
        for each in _branch_sets(path)
    }
    for name in set(ids) - regions.keys():
        raise InputError(f"{path}: there is no branch set '{name}'.{suggestion(name, regions)}")
    return ["default" if regions[name] == "*" else regions[name] for name in ids]


def _magnitude_branch_set(branch_set: Element, models: list[str]) -> dict[str, Any]:
    kind = branch_set.get("uncertaintyType", "")
    if kind not in _MAGNITUDE_BRANCHES:
        raise InputError(f"the uncertainty type {kind} is not supported.")
    branches = _branches(branch_set)
    values = [numbers(text, f"branch '{name}'") for name, text, _ in branches]
    ids = branch_set.get("applyToSources", "*").split()
    only_models = branch_set.get("applyToBranches", "").split()
    if only_models == ["ALL"] or set(only_models) == set(models):
        only_models = []
    if not set(only_models) <= set(models):
        raise InputError("applyToBranches is supported only for source-model branches.")
    return {
        "name": branch_set.get("branchSetID"),
        "parameter": _MAGNITUDE_BRANCHES[kind][0],
        "keep": _MAGNITUDE_BRANCHES[kind][1],
        "values": [value[0] if len(value) == 1 else value for value in values],
        "weights": [weight for _, _, weight in branches],
        "sources": None if ids == ["*"] else ids,
        "region": branch_set.get("applyToTectonicRegionType"),
        "models": only_models or None,
    }


def read_source_tree(
    folder: Path, name: str, unsupported: Problems
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The job's [[sources]] and [logic_tree]."""
    path = folder / name
    first, *others = _branch_sets(path)
    problems = Problems()
    with problems.noted(_place(path, first)):
        if first.get("uncertaintyType") != "sourceModel":
            raise InputError("the first branch set must be of type sourceModel.")
        models = _branches(first)
        if len({model for model, _, _ in models}) < len(models):
            raise InputError("two branches have the same branchID.")
    problems.raise_any()
    sources = [
        {"file": (Path(name).parent / file).as_posix(), "model": model}
        for model, files, _ in models
        for file in files.split()
    ]
    weights = {model: weight for model, _, weight in models}
    branch_sets = []
    for branch_set in others:
        if not branch_set.get("applyToSources", "*").strip():
            warn(f"{_place(path, branch_set)}: applyToSources is empty, so it acts on no source.")
            continue
        with unsupported.noted(_place(path, branch_set)):
            branch_sets.append(_magnitude_branch_set(branch_set, list(weights)))
    return sources, {"source_models": weights, "branch_sets": branch_sets}
