"""The source side of the logic tree: alternative models, and branches on b and Mmax."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

from hazardcube.pipeline.files import limits
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.regions import for_region
from hazardcube.pipeline.model.sources.kinds import PointSources, Source
from hazardcube.pipeline.model.sources.mfd import GutenbergRichter, Mfd, Mixture
from hazardcube.pipeline.model.sources.tree_settings import BranchSetSettings, LogicTreeSettings
from hazardcube.pipeline.problems import InputError, check_weights, listed, suggestion, warn

SOURCE_MODEL = "source_model"


@dataclass(frozen=True)
class Choice:
    """One fork of the logic tree."""

    name: str
    labels: tuple[str, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Cohort:
    """Sources of one region and source model, on which the same branch sets act."""

    region: str
    model: int | None  # None: in every source model
    branch_sets: tuple[tuple[Choice, BranchSetSettings], ...]
    sources: tuple[Source, ...]
    minimum_magnitude: float

    def paths(self) -> list[tuple[int, ...]]:
        return list(itertools.product(*(range(len(c.weights)) for c, _ in self.branch_sets)))

    def mixed(self, weighted_paths: list[tuple[float, tuple[int, ...]]]) -> list[Source]:
        """The sources, with rates that are a weighted sum over paths; without those of no rate."""

        def mix(source: Source, mfd: Mfd) -> Mfd:
            parts = [(w, self._varied(source, mfd, path)) for w, path in weighted_paths]
            return Mixture(tuple(parts), self.minimum_magnitude)

        sources = [source.with_mfds(partial(mix, source)) for source in self.sources]
        return [source for source in sources if source.annual_rate > 0.0]

    def _varied(self, source: Source, mfd: Mfd, path: tuple[int, ...]) -> Mfd:
        for (choice, settings), branch in zip(self.branch_sets, path):
            assert isinstance(mfd, GutenbergRichter)
            try:
                mfd = _branch(mfd, settings, branch)
            except InputError as error:
                place = f"branch {choice.labels[branch]} of '{choice.name}', source '{source.id}'"
                raise InputError(f"{place}: {error}") from None
        return mfd


def _branch(law: GutenbergRichter, settings: BranchSetSettings, branch: int) -> GutenbergRichter:
    value = settings.values[branch]
    if isinstance(value, tuple):
        return replace(law, a=value[0], b=value[1])
    values = {"b": law.b, "mmax": law.mmax}
    name, _, relative = settings.parameter.partition("_")
    values[name] = values[name] + value if relative else value
    return law.varied(values["b"], values["mmax"], settings.keep)


@dataclass(frozen=True)
class SourceTree:
    models: Choice
    cohorts: tuple[Cohort, ...]
    samples: int = 0  # paths for quantiles and branches; 0 for all
    seed: int = 0
    collapsed: frozenset[str] = frozenset()  # regions whose models' mean rate is a single branch

    @cached_property
    def mean_sources(self) -> list[Source]:
        """One source model whose rates are the tree's mean rates."""
        sources = []
        for cohort in self.cohorts:
            share = 1.0 if cohort.model is None else self.models.weights[cohort.model]
            forks = [choice.weights for choice, _ in cohort.branch_sets]
            weights = (share * math.prod(path) for path in itertools.product(*forks))
            sources += cohort.mixed(list(zip(weights, cohort.paths())))
        return sources


def _source_models(weights: dict[str, float], named: set[str]) -> Choice:
    for name in named - weights.keys():
        hint = suggestion(name, weights)
        raise InputError(
            f"the source model '{name}' has no weight in logic_tree.source_models.{hint}"
        )
    for name in weights.keys() - named:
        raise InputError(f"logic_tree.source_models: no source has model = '{name}'.")
    if not weights:
        return Choice(SOURCE_MODEL, ("all",), (1.0,))
    checked = check_weights(weights.values(), "logic_tree.source_models")
    return Choice(SOURCE_MODEL, tuple(weights), tuple(checked))


def _targets(
    key: str, settings: BranchSetSettings, sources: list[tuple[str | None, Source]]
) -> set[int]:
    """The positions of the sources that a branch set acts on."""
    ids, models = {source.id for _, source in sources}, {model for model, _ in sources if model}
    for name in set(settings.sources or ()) - ids:
        raise InputError(f"{key}: there is no source '{name}'.{suggestion(name, ids)}")
    for name in set(settings.models or ()) - models:
        raise InputError(f"{key}: there is no source model '{name}'.{suggestion(name, models)}")
    chosen = {
        index: source
        for index, (model, source) in enumerate(sources)
        if (settings.sources is None or source.id in settings.sources)
        and (settings.models is None or model in settings.models)
        and settings.region in (None, source.region)
    }
    fit = {i for i, s in chosen.items() if all(isinstance(m, GutenbergRichter) for m in s.mfds)}
    if others := [f"'{chosen[index].id}'" for index in chosen if index not in fit]:
        message = f"{key} cannot act on {listed(others)}, whose rates are no Gutenberg–Richter law."
        if settings.sources is not None:
            raise InputError(message)
        warn(message)
    if not fit:
        raise InputError(f"{key} acts on no source.")
    if settings.parameter == "ab":
        for source in (chosen[index] for index in fit):
            if isinstance(source, PointSources) and (source.scale != 1.0).any():
                raise InputError(f"{key}: one a-value cannot be set on the grid '{source.id}'.")
    return fit


def _selected(tree: LogicTreeSettings, sources: list[Source], regions: Collection[str]) -> set[int]:
    """The positions of the sources that count."""
    ids, known = {source.id for source in sources}, {*regions, *(s.region for s in sources)}
    for start in tree.only_sources:
        if not any(name.startswith(start) for name in ids):
            hint = suggestion(start, ids)
            raise InputError(f"logic_tree.only_sources: no source's id begins '{start}'.{hint}")
    for key in ("skip_regions", "collapse_models"):
        for name in set(getattr(tree, key)) - known:
            hint = suggestion(name, known)
            raise InputError(f"logic_tree.{key}: there is no region '{name}'.{hint}")
    return {
        index
        for index, source in enumerate(sources)
        if source.id.startswith(tuple(tree.only_sources) or "")
        and source.region not in tree.skip_regions
    }


def build_source_tree(
    tree: LogicTreeSettings,
    sources: list[tuple[str | None, Source]],
    source_models: set[str],
    regions: Collection[str],
    minimum_magnitude: float | dict[str, float],
) -> SourceTree:
    """`sources` each come with their source model, or None if they are in all of them."""
    models = _source_models(tree.source_models, source_models)
    branch_sets: list[tuple[Choice, BranchSetSettings]] = []
    targets = []
    for number, settings in enumerate(tree.branch_sets, 1):
        key = f"logic_tree.branch_sets[{number}]"
        name = settings.name or f"{settings.parameter}{number}"
        if name in (SOURCE_MODEL, *regions, *(choice.name for choice, _ in branch_sets)):
            raise InputError(f"{key}: the name '{name}' is taken. Choose another.")
        labels = tuple(str(value).replace(" ", "") for value in settings.values)
        choice = Choice(name, labels, tuple(check_weights(settings.weights, key)))
        branch_sets.append((choice, settings))
        targets.append(_targets(key, settings, sources))

    groups: dict[tuple[str, int | None, tuple[int, ...]], list[Source]] = defaultdict(list)
    for index in sorted(_selected(tree, [source for _, source in sources], regions)):
        model, source = sources[index]
        acting = tuple(number for number, members in enumerate(targets) if index in members)
        only = models.labels.index(model) if model and len(models.labels) > 1 else None
        groups[source.region, only, acting].append(source)
    cohorts = []
    for (region, only, acting), members in groups.items():
        variants = math.prod(len(branch_sets[number][0].weights) for number in acting)
        what = f"combinations of branches on source '{members[0].id}'"
        limits.enforce(variants, ceilings.SOURCE_VARIANTS, what, "Use fewer branches.")
        minimum = for_region(minimum_magnitude, region) or 0.0
        forks = tuple(branch_sets[number] for number in acting)
        cohorts.append(Cohort(region, only, forks, tuple(members), minimum))
    collapsed = frozenset(
        region
        for region, *_ in groups
        if region in tree.collapse_models
        or (region not in regions and "default" in tree.collapse_models)
    )
    return SourceTree(models, tuple(cohorts), tree.samples, tree.seed, collapsed)
