"""IMs, their levels, and trees of the built-in ground-motion models."""

from hazardcube.pipeline.model.gmm.ims import period_of
from hazardcube.pipeline.model.gmm.library import builtin_models, coverage

from .dice import Dice
from .draft import Draft, tag
from .source_trees import branch_set, tree_file

_NOT_IN_THE_ENGINE = ("DarziEtAl2019",)
_IMS = (
    ("PGA",),
    ("PGA", "SA(1.0)"),
    ("SA(0.2)",),
    ("SA(2.0)", "SA(0.1)"),
    ("PGV", "PGA"),
    ("SA(0.33)",),
)
_SPELLINGS = {"SA(1.0)": "SA(1)", "SA(0.2)": "SA(0.20)", "SA(0.1)": "SA(.1)"}


def _models_of(ims: list[str]) -> dict[str, float]:
    """Those that read the most of a rupture's geometry come up most often."""
    found = {"BooreEtAl2014": 1.0}
    for name, model in builtin_models().items():
        peaks, periods = coverage(model)
        peaks = [im for im in peaks if not (im == "PGA" and model.pga_stand_in)]
        has = (im in peaks or periods and periods[0] <= period_of(im) <= periods[1] for im in ims)
        if all(has) and name not in _NOT_IN_THE_ENGINE:
            found[name] = 4.0 if "rx" in model.inputs else 1.0
    return found


def _spelt(dice: Dice, im: str) -> str:
    return _SPELLINGS.get(im, im) if dice.chance("spelling", 0.3) else im


def add_levels(dice: Dice, job: Draft) -> None:
    job.ims = list(dice.pick("ims", _IMS))
    is_listed, entries = dice.chance("listed", 0.5), []
    for im in job.ims:
        levels = [
            (100 if im == "PGV" else 1) * level for level in (0.005, 0.02, 0.05, 0.1, 0.2, 0.5)
        ]
        text = str(levels) if is_listed else f"logscale({levels[0]}, {2 * levels[-1]}, 6)"
        text = str(levels[2:3]) if dice.chance("one level", 0.04) else text
        entries.append(f'"{_spelt(dice, im)}": {text}')
    job.options["intensity_measure_types_and_levels"] = "{" + ", ".join(entries) + "}"


def _model(dice: Dice, job: Draft, taken: list[str]) -> str:
    models = {name: weight for name, weight in _models_of(job.ims).items() if name not in taken}
    name = dice.pick("model", models)
    if name == "AmbraseysEtAl2005" and not dice.allows("AmbraseysEtAl2005"):
        name = next(iter(models))
    is_converted = name.startswith("ParkerEtAl2020") and job.options["horiz_comp_to_geom_mean"]
    if is_converted and not dice.allows("the component of ParkerEtAl2020"):
        name = next(iter(models))
    reads_hypocentre = {"repi", "rhypo"} & set(builtin_models()[name].inputs)
    if reads_hypocentre and job.sections and not dice.allows("Rhypo of a multi-fault source"):
        name = next(iter(models))
    taken.append(name)
    job.inputs |= set(builtin_models()[name].inputs)
    return dice.pick("written", {"{}": 4, "[{}]": 1, "\n  {}\n": 1}).format(name)


def _weights(dice: Dice, job: Draft) -> list[dict[str | None, float]]:
    """Of each of a region's models, by IM. The default is under None."""
    count = dice.pick("count", {1: 3, 2: 2, 3: 0.5})
    columns = {None: dice.weights("weights", count)}
    if count == 3 and dice.chance("thirds", 0.4):
        columns[None] = [0.33333333] * 3
    if count == 2 and dice.chance("zero weight", 0.08) and dice.allows("a path of weight 0"):
        columns[None] = [1.0, 0.0]
    by_im = count > 1 and dice.chance("weights by IM", 0.25)
    if by_im and job.is_sampled:
        by_im = dice.allows("weights by IM in a sampled tree")
    has_paths = job.options["quantiles"] or job.options["individual_rlzs"]
    if by_im and job.options["use_rates"] == "true" and not has_paths:
        by_im = dice.allows("weights by IM in a mean of rates alone")
    if by_im:
        im = dice.pick("weighted IM", {job.ims[-1]: 5, "SA(0.75)": 1})
        columns[im] = dice.weights("weights by IM", count)
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def add_models(dice: Dice, job: Draft) -> None:
    if len({source.region for source in job.sources}) == 1 and dice.chance("gsim", 0.15):
        job.options["gsim"] = _model(dice, job, []).strip()
        return
    trees = [_weights(dice / f"region{number}", job) for number in range(len(job.regions))]
    ims = {im for tree in trees for im in tree[0]}
    lacking = [weights for tree in trees if len(tree) > 1 for weights in tree if ims - set(weights)]
    if lacking and not dice.allows("weights by IM in only some regions"):
        for weights in lacking:
            weights |= dict.fromkeys(sorted(ims - set(weights)), weights[None])
    sets = []
    for number, (region, tree) in enumerate(zip(job.regions, trees)):
        own, taken, branches = dice / f"region{number}", [], []
        for index, weights in enumerate(tree):
            elements = "".join(
                tag("uncertaintyWeight", weight, imt=im and _spelt(own, im))
                for im, weight in weights.items()
            )
            branches.append((f"r{number}m{index}", _model(own / index, job, taken), elements))
        sets.append(
            branch_set(f"r{number}", "gmpeModel", branches, applyToTectonicRegionType=region)
        )
    job.files["models.xml"] = tree_file(dice, sets)
    job.options["gsim_logic_tree_file"] = "models.xml"
