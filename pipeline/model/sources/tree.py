"""The source side of the logic tree: alternative models, and branches that change their sources."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

from hazardcube.pipeline.files import limits
from hazardcube.pipeline.model import ceilings
from hazardcube.pipeline.model.regions import for_region
from hazardcube.pipeline.model.sources.changes import Change
from hazardcube.pipeline.model.sources.cohort import Cohort
from hazardcube.pipeline.model.sources.forks import Choice, can_meet, path_count, with_ancestors
from hazardcube.pipeline.model.sources.kinds import KiteSource, Source
from hazardcube.pipeline.model.sources.tree_settings import (
    SOURCE_MODEL,
    BranchSetSettings,
    LogicTreeSettings,
)
from hazardcube.pipeline.problems import InputError, check_weights, listed, suggestion, warn


@dataclass(frozen=True)
class SourceTree:
    forks: tuple[Choice, ...]  # the source models come first
    cohorts: tuple[Cohort, ...]
    samples: int = 0  # paths for quantiles and branches; 0 for all
    seed: int = 0
    collapsed: frozenset[str] = frozenset()  # regions whose models' mean rate is a single branch

    @cached_property
    def mean_sources(self) -> list[Source]:
        """One source model whose rates are the tree's mean rates."""
        return [
            source
            for cohort in self.cohorts
            for source in cohort.mixed([(weight, path) for path, weight in cohort.weights.items()])
        ]


def _source_models(tree: LogicTreeSettings, named: set[str]) -> Choice:
    weights = tree.source_models
    added = [str(v) for each in tree.branch_sets if each.parameter == "model" for v in each.values]
    for name in (name for name in added if name in weights or added.count(name) > 1):
        raise InputError(f"logic_tree: the source model '{name}' is on two branches. Keep one.")
    named = named - set(added)
    for name in named - weights.keys():
        hint = suggestion(name, [*weights, *added])
        raise InputError(
            f"the source model '{name}' has no weight in logic_tree.source_models.{hint}"
        )
    for name in weights.keys() - named:
        raise InputError(f"logic_tree.source_models: no source has model = '{name}'.")
    if not weights:
        return Choice(SOURCE_MODEL, ("all",), (1.0,))
    checked = check_weights(weights.values(), "logic_tree.source_models")
    return Choice(SOURCE_MODEL, tuple(weights), tuple(checked))


def _fork(key: str, name: str, settings: BranchSetSettings, earlier: list[Choice]) -> Choice:
    sizes = {fork.name: len(fork.weights) for fork in earlier}
    for other, positions in settings.after.items():
        if other not in sizes:
            raise InputError(f"{key}.after: no earlier set is '{other}'.{suggestion(other, sizes)}")
        if not positions or not 1 <= min(positions) <= max(positions) <= sizes[other]:
            raise InputError(f"{key}.after: give branches of '{other}' from 1 to {sizes[other]}.")
    after = tuple((other, n - 1) for other, positions in settings.after.items() for n in positions)
    labels = settings.labels or [str(value).replace(" ", "") for value in settings.values]
    return Choice(name, tuple(labels), tuple(check_weights(settings.weights, key)), after)


def _targets(
    key: str, settings: BranchSetSettings, change: Change, sources: list[tuple[str | None, Source]]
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
    fit, unfit = set(), defaultdict(list)
    for index, source in chosen.items():
        if obstacle := change.obstacle(source):
            unfit[obstacle].append(f"'{source.id}'")
        else:
            fit.add(index)
    for obstacle, names in unfit.items():
        message = f"{key} cannot act on {listed(names)}, {obstacle}."
        if settings.sources is not None:
            raise InputError(message)
        warn(message)
    if not fit:
        raise InputError(f"{key} acts on no source.")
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


def _warn_of_small_kites(cohorts: list[Cohort]) -> None:
    """On any branch: a larger Mmax or another aspect ratio may be what does not fit."""
    least: dict[str, float] = {}
    for cohort in cohorts:
        kites = (source for source in cohort.sources if isinstance(source, KiteSource))
        for form in (form for kite in kites for form in cohort.mean_forms(kite)):
            magnitudes, rates = form.mfds[0].bins()
            if len(left_out := magnitudes[rates > form.bins[0][1]]):
                least[form.id] = min(left_out.min(), least.get(form.id, left_out.min()))
    if least:
        each = listed(f"M {magnitude:g} or more on '{name}'" for name, magnitude in least.items())
        warn(
            f"A kite fault is too small for ruptures of {each}, at their aspect ratio. They are "
            "left out, as in OpenQuake."
        )


def build_source_tree(
    tree: LogicTreeSettings,
    sources: list[tuple[str | None, Source]],
    source_models: set[str],
    regions: Collection[str],
    minimum_magnitude: float | dict[str, float],
    changes_for: Callable[[BranchSetSettings], list[Change]],
) -> SourceTree:
    """`sources` each come with their source model, or None if they are in all of them."""
    forks = [_source_models(tree, source_models)]
    alternatives = forks[0].labels if len(forks[0].labels) > 1 else ()
    homes = {model: (SOURCE_MODEL, branch) for branch, model in enumerate(alternatives)}
    changes: dict[str, list[Change]] = {}
    acting: dict[int, list[str]] = defaultdict(list)
    for number, settings in enumerate(tree.branch_sets, 1):
        key = f"logic_tree.branch_sets[{number}]"
        name = settings.name or f"{settings.parameter}{number}"
        if name in (*regions, *(fork.name for fork in forks)):
            raise InputError(f"{key}: the name '{name}' is taken. Choose another.")
        forks.append(_fork(key, name, settings, forks))
        if settings.parameter == "model":
            homes |= {str(model): (name, branch) for branch, model in enumerate(settings.values)}
            continue
        changes[name] = changes_for(settings)
        for index in _targets(key, settings, changes[name][0], sources):
            acting[index].append(name)

    groups: dict[tuple[str, tuple[str, int] | None, tuple[str, ...]], list[Source]] = {}
    for index in sorted(_selected(tree, [source for _, source in sources], regions)):
        model, source = sources[index]
        group = source.region, homes.get(model or ""), tuple(acting[index])
        groups.setdefault(group, []).append(source)
    cohorts = []
    for (region, home, names), members in groups.items():
        names = tuple(name for name in names if can_meet(name, home, forks))
        own = with_ancestors([*names, home[0]] if home else names, forks)
        what = f"combinations of branches on source '{members[0].id}'"
        count = path_count(own, home)
        limits.enforce(count, ceilings.SOURCE_VARIANTS, what, "Use fewer branches.")
        minimum = for_region(minimum_magnitude, region) or 0.0
        own_changes = {name: changes[name] for name in names}
        cohorts.append(Cohort(region, own, own_changes, home, tuple(members), minimum))
    _warn_of_small_kites(cohorts)
    # A set whose sources are all left out is no fork.
    used = {name for cohort in cohorts for name in cohort.changes}
    kept = with_ancestors((f.name for f in forks if f.name in used or f.name not in changes), forks)
    collapsed = frozenset(
        region
        for region, *_ in groups
        if region in tree.collapse_models
        or (region not in regions and "default" in tree.collapse_models)
    )
    return SourceTree(kept, tuple(cohorts), tree.samples, tree.seed, collapsed)
