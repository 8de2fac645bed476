"""Logic trees of sources."""

from collections.abc import Iterator, Sequence
from typing import Any

from .dice import Dice
from .draft import Draft, Source, nrml, tag, words
from .source_models import add_file, add_source_models
from .uncertainties import UNCERTAINTIES

_VARIED_LATE = "a source that is varied only on a later path"


def branch_set(
    name: str, kind: str, branches: Sequence[tuple[str, Any, Any]], **filters: Any
) -> str:
    """A branch is its id, its value, and its weight or its weights' elements."""
    inner = (
        tag(
            "logicTreeBranch",
            tag("uncertaintyModel", value),
            weight if isinstance(weight, str) else tag("uncertaintyWeight", weight),
            branchID=branch,
        )
        for branch, value, weight in branches
    )
    return tag("logicTreeBranchSet", *inner, uncertaintyType=kind, branchSetID=name, **filters)


def tree_file(dice: Dice, branch_sets: list[str]) -> str:
    if dice.chance("branching levels", 0.3):
        branch_sets = [
            tag("logicTreeBranchingLevel", each, branchingLevelID=f"level{index}")
            for index, each in enumerate(branch_sets)
        ]
    return nrml(
        tag("logicTree", *branch_sets, logicTreeID="tree"), dice.pick("version", ("0.5", "0.4"))
    )


def _filters(
    dice: Dice, kind: str, sources: list[Source], known_ids: set[str]
) -> tuple[dict[str, str], list[Source]] | None:
    """Attributes that choose only sources which it fits, and those sources."""
    unfit = [source for source in sources if not UNCERTAINTIES[kind].fits(source)]
    ids = sorted(known_ids & {source.id for source in sources} - {source.id for source in unfit})
    regions = sorted({source.region for source in sources} - {source.region for source in unfit})
    ways = {"id": 1, "ids": 1, "region": 1, "all": 1, "none": 0.15}
    way = "id" if kind.endswith(("Absolute", "DipRelative")) else dice.pick("by", ways)
    if way == "none":
        return {"applyToSources": ""}, []
    if way == "all" and not unfit:
        return {}, sources
    if way == "region" and regions:
        region = dice.pick("region", regions)
        return {"applyToTectonicRegionType": region}, [s for s in sources if s.region == region]
    if not ids:
        return None
    ids = ids if way == "ids" else [dice.pick("source", ids)]
    return {"applyToSources": words(ids)}, [source for source in sources if source.id in ids]


def _branch_sets(dice: Dice, job: Draft, files: dict[str, list[str]]) -> Iterator[str]:
    varied: list[Source] = []
    is_forked, before, kind = False, [], ""
    for number in range(dice.pick("branch sets", {0: 3, 1: 3, 2: 2})):
        own, sources, model = dice / f"set{number}", job.sources, None
        # Of several models, the engine wants to be told which one's source an id means.
        if len(files) > 1 and not number and own.chance("one model", 0.6):
            sources = job.source_models[model := own.pick("model", files.keys())]
        fitting = [name for name, each in UNCERTAINTIES.items() if any(map(each.fits, sources))]
        fitting = [name for name in fitting if name != kind]
        if not fitting:
            continue
        uncertainty = UNCERTAINTIES[kind := own.pick("type", fitting)]
        # It renames different sources that have one id.
        ids = {s.id for s in sources if all(o == s for o in job.sources if o.id == s.id)}
        ids = {name for name in ids if ":" not in name and (model or len(files) == 1)}
        fit = next(filter(uncertainty.fits, sources))
        if not (found := _filters(own, kind, sources, ids)):
            continue
        filters, sources = found
        again = any(source.kind == "multiPointSource" and source in varied for source in sources)
        if again and not own.allows("two branch sets on a multi-point source"):
            continue
        if is_forked and not own.allows("a branch set after applyToBranches"):
            continue
        is_shared = model == "b" and any(s in job.source_models["a"] for s in sources)
        if is_shared and not own.allows(_VARIED_LATE):
            job.files["copy.xml"], files["b"][-1] = job.files["common.xml"], "copy.xml"
        parent = model
        if len(before) > 1 and own.chance("on one branch", 0.3):
            parent = own.pick("parent", before)
            is_late = parent != before[0] and any(source not in varied for source in sources)
            if is_late and not own.allows(_VARIED_LATE):
                parent = before[0]
        varied, is_forked = varied + sources, bool(model and sources)
        weights = own.weights("weights", own.pick("branches", {2: 3, 1: 1, 3: 1}))
        branches = [
            (
                f"s{number}b{index}",
                uncertainty.value(own, job, sources[0] if sources else fit, index),
                weight,
            )
            for index, weight in enumerate(weights)
        ]
        before = [branch[0] for branch in branches if sources]
        yield branch_set(f"set{number}", kind, branches, **filters, applyToBranches=parent)


def add_source_tree(dice: Dice, job: Draft) -> None:
    files, dice = add_source_models(dice / "sources", job), dice / "source tree"
    is_bare = len(files) == 1 and not job.sections and dice.chance("no tree", 0.1)
    if is_bare and (len(files["a"]) == 1 or dice.allows("two files in source_model_file")):
        job.options["source_model_file"] = words(files["a"])
        return
    sets = []
    if not is_bare and dice.chance("extended", 0.08):
        for name in ("x", "y"):
            job.extensions += add_file(dice / name, job, name, name)
        branches = [("x", "x.xml", 0.3), ("y", "y.xml", 0.7)]
        sets = [branch_set("extensions", "extendModel", branches)]
    elif not is_bare:
        sets = list(_branch_sets(dice, job, files))
    has_group = any(source.id.startswith("group-") for source in job.sources)
    is_shared = len(files) > 1 and "group-common" in "".join(job.files.values())
    if has_group and (sets or is_shared) and not dice.allows("a dependent group on several paths"):
        sets, job.extensions = [], []
        if is_shared:
            del files["b"], job.source_models["b"]
    if job.sections:
        job.files["sections.xml"] = nrml(tag("geometryModel", *job.sections, name="sections"))
        files = {model: ["sections.xml", *names] for model, names in files.items()}
    weights = dice.weights("models", len(files))
    models = [(model, words(files[model]), weight) for model, weight in zip(files, weights)]
    job.files["sources.xml"] = tree_file(dice, [branch_set("models", "sourceModel", models), *sets])
    folder = dice.pick("folder", {"": 4, "model/": 1})
    job.files = {folder + name: text for name, text in job.files.items()}
    job.options["source_model_logic_tree_file"] = f"{folder}sources.xml"
