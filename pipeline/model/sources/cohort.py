"""Sources that vary together over the logic tree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from hazardcube.pipeline.model.sources.changes import Change
from hazardcube.pipeline.model.sources.forks import SKIPPED, Branch, Choice, Path, weighted_paths
from hazardcube.pipeline.model.sources.kinds import Source
from hazardcube.pipeline.model.sources.mfd import Mfd, Mixture
from hazardcube.pipeline.problems import InputError

_Steps = tuple[tuple[int, int], ...]  # forks, and the branch taken at each


@dataclass(frozen=True, eq=False)
class Cohort:
    """Sources of one region and source model, on which the same branch sets act."""

    region: str
    forks: tuple[Choice, ...]  # all that the sources depend on
    changes: Mapping[str, list[Change]]  # for each fork that acts on them, by branch
    only_on: Branch | None  # the branch that brings them, if they are not on all
    sources: tuple[Source, ...]
    minimum_magnitude: float

    @cached_property
    def weights(self) -> dict[Path, float]:
        """Of each path through `forks` that has the sources."""
        return weighted_paths(self.forks, self.only_on)

    def paths(self) -> list[Path]:
        return list(self.weights)

    def mixed(self, weighted_paths: list[tuple[float, Path]]) -> list[Source]:
        """The sources, with rates that are a weighted sum over paths; without those of no rate.

        A source stands once for each of its shapes, however many rates it has.
        """
        sources = (each for source in self.sources for each in self._mixed(source, weighted_paths))
        return [source for source in sources if source.annual_rate > 0.0]

    def mean_forms(self, source: Source) -> Iterator[Source]:
        """One of its sources in each of its shapes, even those that have no rate."""
        return self._mixed(source, [(weight, path) for path, weight in self.weights.items()])

    def _mixed(self, source: Source, weighted_paths: list[tuple[float, Path]]) -> Iterator[Source]:
        shapes: dict[_Steps, Source] = {(): source}
        rates: dict[_Steps, list[tuple[float, tuple[Mfd, ...]]]] = defaultdict(list)
        for weight, path in weighted_paths:
            steps, mfds = self._follow(path, shapes)
            rates[steps].append((weight, mfds))
        for steps, variants in rates.items():
            weights, by_path = zip(*variants)
            mixtures = (
                Mixture(tuple(zip(weights, mfds)), self.minimum_magnitude) for mfds in zip(*by_path)
            )
            yield replace(shapes[steps], mfds=tuple(mixtures))

    def _follow(self, path: Path, shapes: dict[_Steps, Source]) -> tuple[_Steps, tuple[Mfd, ...]]:
        """The steps that give a source its shape on this path, and its distributions there.

        `shapes` holds the source as it was read, and gains those that are new.
        """
        steps: _Steps = ()
        mfds = shapes[steps].mfds
        for number, (fork, branch) in enumerate(zip(self.forks, path)):
            if branch == SKIPPED or fork.name not in self.changes:
                continue
            change, shape = self.changes[fork.name][branch], shapes[steps]
            try:
                if not change.reshapes:
                    mfds = tuple(change.rerated(mfd, shape) for mfd in mfds)
                elif (steps := (*steps, (number, branch))) not in shapes:
                    shapes[steps] = change.reshaped(shape)
            except InputError as error:
                place = f"branch {fork.labels[branch]} of '{fork.name}', source '{shape.id}'"
                raise InputError(f"{place}: {error}") from None
        return steps, mfds
