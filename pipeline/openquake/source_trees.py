"""An NRML logic tree of sources, translated into the keys of a job.toml."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

from hazardcube.pipeline.files.xml import child, number, numbers
from hazardcube.pipeline.model.sources.tree_settings import SOURCE_MODEL
from hazardcube.pipeline.openquake.logic_trees import branch_elements, branch_sets_in, place_of
from hazardcube.pipeline.openquake.uncertainties import UNCERTAINTY_TYPES, read_change
from hazardcube.pipeline.problems import InputError, Problems, suggestion, warn

# uncertaintyType: our parameter, and what the engine holds fixed as it changes
_PARAMETERS = {
    "abGRAbsolute": ("ab", "a"),
    "abMaxMagAbsolute": ("ab_mmax", "a"),
    "bGRAbsolute": ("b", "a"),
    "bGRRelative": ("b_shift", "moment"),
    "maxMagGRAbsolute": ("mmax", "a"),
    "maxMagGRRelative": ("mmax_shift", "moment"),
    "maxMagGRRelativeNoMoBalance": ("mmax_shift", "a"),
    "simpleFaultDipAbsolute": ("dip", None),
    "simpleFaultDipRelative": ("dip_shift", None),
    "setUpperSeismDepthAbsolute": ("top_km", None),
    "setUpperSeismDepthRelative": ("top_km_shift", None),
    "setLowerSeismDepthAbsolute": ("bottom_km", None),
    "setLowerSeismDepthRelative": ("bottom_km_shift", None),
    "setAspectRatioAbsolute": ("aspect", None),
    "setAspectRatioRelative": ("aspect_shift", None),
    "setMSRAbsolute": ("scaling", None),
    "extendModel": ("model", None),
}
_Branches = set[tuple[str, int]]  # each is a set's name, and a position in it from 1


def _branches(branch_set: Element) -> tuple[list[str], list[Element], list[float]]:
    """Their ids, <uncertaintyModel>s and weights."""
    branches = branch_elements(branch_set)
    for weights in (branch.findall("uncertaintyWeight") for branch in branches):
        if len(weights) > 1 or any(weight.attrib for weight in weights):
            raise InputError("a branch has one weight: only models' weights can differ by IM.")
    ids = [branch.get("branchID", f"b{n}") for n, branch in enumerate(branches, 1)]
    models = [child(branch, "uncertaintyModel") for branch in branches]
    return ids, models, [number(branch, "uncertaintyWeight") for branch in branches]


def _text(model: Element) -> str:
    if model.attrib or len(model):
        raise InputError("an <uncertaintyModel> of this type holds only text.")
    return (model.text or "").strip()


def _values(kind: str, ids: list[str], models: list[Element]) -> dict[str, Any]:
    if kind in UNCERTAINTY_TYPES:
        texts = [" ".join(tostring(model, "unicode").split()) for model in models]
        for text in texts:
            read_change(kind, text)  # a fault in it is told with the place in the file
        return {"parameter": "nrml", "uncertainty": kind, "values": texts, "labels": ids}
    if kind not in _PARAMETERS:
        raise InputError(f"the uncertainty type {kind} is not supported.")
    parameter, keep = _PARAMETERS[kind]
    values: list[Any] = ids if parameter == "model" else [_text(model) for model in models]
    if parameter not in ("model", "scaling"):
        rows = (numbers(text, f"branch '{name}'") for name, text in zip(ids, values))
        values = [row[0] if len(row) == 1 else row for row in rows]
    return {"parameter": parameter, "keep": keep, "values": values}


class _Tree:
    """The branch sets that have been read so far."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path, self.folder = path, folder
        self.sources: list[dict[str, Any]] = []
        self.ids: dict[str, list[str]] = {}  # of each set's branches
        self.after: dict[str, _Branches] = {}  # what leads to each set; nothing, if all paths do

    def add_models(self, ids: list[str], models: list[Element]) -> None:
        if len(set(ids)) < len(ids) or {source["model"] for source in self.sources} & set(ids):
            raise InputError("two branches have the same branchID.")
        for name, model in zip(ids, models):
            files = ((self.folder / file).as_posix() for file in _text(model).split())
            self.sources += [{"file": file, "model": name} for file in files]

    def _named(self, ids: list[str]) -> _Branches:
        found = set()
        for wanted in ids:
            sets = [name for name, own in self.ids.items() if wanted in own]
            if not sets:
                hint = suggestion(wanted, (each for own in self.ids.values() for each in own))
                raise InputError(f"applyToBranches: no earlier branch is '{wanted}'.{hint}")
            if len(sets) > 1:
                raise InputError(f"applyToBranches: two branches are '{wanted}'. Rename one.")
            found.add((sets[0], self.ids[sets[0]].index(wanted) + 1))
        return found

    def _leading_to(self, branch_set: Element) -> _Branches:
        """All the branches of a set stand for whatever leads to it, so fewer forks are tied."""
        ids = branch_set.get("applyToBranches", "").split()
        if ids in ([], ["ALL"]):
            if self.after and self.after[last := next(reversed(self.after))]:
                warn(
                    f"{place_of(self.path, branch_set)} has no applyToBranches, so it acts on all "
                    f"paths. OpenQuake 3.26 leaves out those that do not come to '{last}'."
                )
            return set()
        branches = self._named(ids)
        for name, own in reversed(self.ids.items()):
            whole = {(name, position) for position in range(1, len(own) + 1)}
            if whole <= branches:
                if not self.after.get(name):
                    return set()
                branches = branches - whole | self.after[name]
        return branches

    def add(self, branch_set: Element) -> dict[str, Any]:
        name = branch_set.get("branchSetID") or f"set{len(self.ids)}"
        kind, (ids, models, weights) = branch_set.get("uncertaintyType", ""), _branches(branch_set)
        try:
            self.after[name] = self._leading_to(branch_set)
        finally:  # later sets may name these branches
            self.ids[name] = ids
        after: dict[str, list[int]] = {}
        for other, position in sorted(self.after[name]):
            after.setdefault(other, []).append(position)
        if kind == "extendModel":
            self.add_models(ids, models)
        sources = branch_set.get("applyToSources", "*").split()
        return _values(kind, ids, models) | {
            "name": name,
            "weights": weights,
            "sources": None if sources == ["*"] else sources,
            "region": branch_set.get("applyToTectonicRegionType"),
            "after": after,
        }


def read_source_tree(
    folder: Path, name: str, unsupported: Problems
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The job's [[sources]] and [logic_tree]."""
    path = folder / name
    first, *others = branch_sets_in(path)
    tree, problems = _Tree(path, Path(name).parent), Problems()
    with problems.noted(place_of(path, first)):
        if first.get("uncertaintyType") != "sourceModel":
            raise InputError("the first branch set must be of type sourceModel.")
        tree.ids[SOURCE_MODEL], models, weights = _branches(first)
        tree.add_models(tree.ids[SOURCE_MODEL], models)
    problems.raise_any()
    branch_sets, known_faults = [], len(unsupported.messages)
    for branch_set in others:
        if not branch_set.get("applyToSources", "*").strip():
            warn(f"{place_of(path, branch_set)}: applyToSources is empty, so it acts on no source.")
            continue
        with unsupported.noted(place_of(path, branch_set)):
            branch_sets.append(tree.add(branch_set))
    if len(unsupported.messages) > known_faults:  # no set can hang from one that was not read
        branch_sets = [each | {"after": {}} for each in branch_sets]
    source_models = dict(zip(tree.ids[SOURCE_MODEL], weights))
    return tree.sources, {"source_models": source_models, "branch_sets": branch_sets}
