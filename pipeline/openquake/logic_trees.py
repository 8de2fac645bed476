"""NRML logic trees, and those of models translated into the keys of a job.toml."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from hazardcube.pipeline.files.xml import child, numbers, read_xml
from hazardcube.pipeline.model.gmm.ims import im_name
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.openquake.model_names import ModelNames
from hazardcube.pipeline.problems import InputError, Problems, suggestion

_FILTERS = ("applyToSources", "applyToTectonicRegionType", "applyToBranches")


def branch_sets_in(path: Path) -> list[Element]:
    branch_sets = list(read_xml(path).iter("logicTreeBranchSet"))
    if not branch_sets:
        raise InputError(f"{path}: this is not an NRML logic tree: it has no <logicTreeBranchSet>.")
    return branch_sets


def branch_elements(branch_set: Element) -> list[Element]:
    for attribute in branch_set.attrib.keys() - {"uncertaintyType", "branchSetID", *_FILTERS}:
        raise InputError(f"the attribute {attribute} is not supported.")
    if not (branches := branch_set.findall("logicTreeBranch")):
        raise InputError("it has no branches.")
    return branches


def place_of(path: Path, branch_set: Element) -> str:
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
    for branch_set in branch_sets_in(path):
        with unsupported.noted(place_of(path, branch_set)):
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
            for branch in branch_elements(branch_set):
                model = child(branch, "uncertaintyModel")
                label = names.label(model.text or "", model.attrib, Path(name).parent)
                weights[label] = _summed(weights.get(label, {"default": 0}), _weights_by_im(branch))
            regions[region] = {k: w if len(w) > 1 else w["default"] for k, w in weights.items()}
    return regions


def regions_of_sets(path: Path, ids: list[str]) -> list[str]:
    """The regions of those branch sets, in a tree of models."""
    regions = {
        each.get("branchSetID", ""): each.get("applyToTectonicRegionType", "*")
        for each in branch_sets_in(path)
    }
    for name in set(ids) - regions.keys():
        raise InputError(f"{path}: there is no branch set '{name}'.{suggestion(name, regions)}")
    return ["default" if regions[name] == "*" else regions[name] for name in ids]
