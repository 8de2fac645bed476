"""Source models: their files, and groups of sources."""

import re
from collections.abc import Callable

from .dice import Dice
from .draft import Draft, Source, nrml, tag, words
from .sources import SOURCE_TYPES, Parts, characteristic_fault, non_parametric, point


def _source(parts: Parts, name: str, region: str, **attributes: object) -> Source:
    xml = tag(*parts, id=name, name=name, **attributes)
    mfd = re.search(r'(?:<|kind=")(?!multi)(\w+MFD)', xml)
    return Source(name, region, parts[0], mfd[1] if mfd else "", xml)


def _dependent_group(dice: Dice, job: Draft, name: str) -> tuple[str, list[Source]]:
    """Sources or ruptures that exclude each other, or that occur together."""
    region, kind = dice.pick("region", job.regions), dice.pick("kind", ("src", "rup", "cluster"))
    types: tuple[Callable[[Dice, Draft], Parts], ...] = (non_parametric,)
    types += (characteristic_fault,) * (kind != "rup") + (point,) * (kind == "src")
    is_one_id = kind != "rup" or dice.allows("rup_weights of sources with one id before a colon")
    sources, said = [], {}
    for index in range(2):
        parts = dice.pick("type", types)(dice / index, job)
        weights = (
            words((dice / index).weights("weights", len(parts) - 1)) if kind == "rup" else None
        )
        own_id = f"{name}:{index}" if is_one_id else f"{name}-{index}:0"
        sources.append(_source(parts, own_id, region, rup_weights=weights))
    if kind == "cluster":
        said = {"cluster": "true", "tom": "PoissonTOM", "occurrence_rate": 0.004}
    else:
        said = {f"{kind}_interdep": "mutex", "grp_probability": dice.pick("chance", (None, 0.6))}
    if kind == "src":
        said["srcs_weights"] = words(dice.weights("weights", 2))
    members = (source.xml for source in sources)
    return tag("sourceGroup", *members, name=name, tectonicRegion=region, **said), sources


def add_file(dice: Dice, job: Draft, name: str, prefix: str) -> list[Source]:
    version, sources = dice.pick("version", {"0.5": 3, "0.4": 1}), []
    states_region = version == "0.4" or dice.chance("sources state their region", 0.5)
    pattern = dice.pick("ids", {"{}{}": 10, "{}-{}": 1, "{}{}:1": 1, "{}_0{}": 1})
    for index in range(dice.pick("sources", {1: 3, 2: 2, 3: 0.5})):
        own = dice / f"source{index}"
        region, parts = own.pick("region", job.regions), own.pick("type", SOURCE_TYPES)(own, job)
        said = {"tectonicRegion": region if states_region else None}
        if parts[0] == "pointSource" and own.chance("negative binomial", 0.05):
            said |= {"tom": "NegativeBinomialTOM", "mu": 1.0, "alpha": 0.8}
        sources.append(_source(parts, pattern.format(prefix, index), region, **said))
    members = [source.xml for source in sources]
    if version == "0.5" or any("probs_occur" in member for member in members):
        version = "0.5"  # the engine reads no investigation_time in 0.4
        said = {"src_interdep": "indep", "rup_interdep": "indep"}
        said, members = said if dice.chance("says independent", 0.2) else {}, []
        for region in dict.fromkeys(source.region for source in sources):
            group = [source.xml for source in sources if source.region == region]
            if dice.chance("source weights", 0.08):
                said["srcs_weights"] = words(dice.weights("source weights", len(group)))
            members.append(tag("sourceGroup", *group, tectonicRegion=region, **said))
        if dice.chance("dependent group", 0.12):
            xml, more = _dependent_group(dice / "group", job, f"group-{name}")
            members, sources = [*members, xml], sources + more
    has_chances = any("probs_occur" in member for member in members)
    years = job.options["investigation_time"] if has_chances else None
    model = tag("sourceModel", *members, name=prefix, investigation_time=years)
    job.files[f"{name}.xml"] = nrml(model, version)
    return sources


def add_source_models(dice: Dice, job: Draft) -> dict[str, list[str]]:
    """Returns each model's files."""
    files: dict[str, list[str]] = {}
    for model in ("a", "b")[: dice.pick("models", {1: 3, 2: 1})]:
        own = dice / model
        # Alternative models often give one id to different sources.
        prefix = "a" if own.chance("same ids", 0.4) else model
        files[model], job.source_models[model] = [f"{model}.xml"], add_file(own, job, model, prefix)
    if dice.chance("common file", 0.15):
        prefix = "a" if dice.chance("one id twice in a model", 0.2) else "c"
        common = add_file(dice / "common", job, "common", prefix)
        for model in files:
            files[model].append("common.xml")
            job.source_models[model] += common
    return files
