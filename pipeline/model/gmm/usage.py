"""What a job asks of a model, and trial scenarios like the job's."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import DIP, FIELD_NAMES, RJB, RY0, ZTOR
from hazardcube.pipeline.model.site_parameters import ALL_CONDITIONS, SiteParameters, columns_read
from hazardcube.pipeline.model.sources.kinds import (
    DiscSource,
    DistributedSource,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.problems import InputError

_FEW_KINDS_OF_GROUND = 16
_TRIAL_MAGNITUDES, _TRIALS_OF_EACH = 12, 96
_TRIAL_SITES = 24
_TRIAL_RAKES = (0.0, 90.0, -90.0)


def hypocentre_depths_km(source: Source) -> list[float]:
    """For a fault, the depth of its middle."""
    if isinstance(source, DistributedSource):
        return [depth for depth, weight in source.style.depths if weight > 0.0]
    if isinstance(source, DiscSource):
        return [source.depth_km]
    if isinstance(source, RuptureSet):
        return np.unique(source.ruptures.hypocentres[:, 3]).tolist()
    if isinstance(source, SurfaceSource):
        return [sum(source.surface.depths_km) / 2.0]
    return [(source.top_km + source.bottom_km) / 2.0]


def _mechanisms(source: Source) -> set[tuple[float, float]]:
    """Pairs of magnitude and rake."""
    if isinstance(source, RuptureSet):
        return set(zip(source.ruptures.magnitudes.tolist(), source.ruptures.rakes.tolist()))
    rakes = (
        {plane[2] for plane in source.style.planes}
        if isinstance(source, DistributedSource)
        else {source.rake}
    )
    return {(magnitude, rake) for magnitude in source.magnitudes.tolist() for rake in rakes}


def _rakes_for(inputs: Collection[str]) -> tuple[float, ...]:
    return _TRIAL_RAKES if "rake" in inputs else _TRIAL_RAKES[:1]


@dataclass(frozen=True, eq=False)
class Usage:
    magnitudes: Array  # distinct and rising
    depths_km: tuple[float, float]
    max_distance_km: float
    conditions: Array  # [site, condition]
    mechanisms: int = 1  # distinct pairs of magnitude and rake
    shifts: int = 1  # about how many magnitudes the method makes of each
    site_parameters: SiteParameters = field(default_factory=SiteParameters)
    is_listed_once: bool = False  # each site's scenarios, as in the classical method

    @classmethod
    def of(cls, sources: list[Source], max_distance_km: float, conditions: Array) -> "Usage":
        if not sources:  # they could not be read, and the models are checked all the same
            return cls(np.array([7.0, 7.5]), (10.0, 10.0), max_distance_km, conditions)
        magnitudes = np.unique(np.hstack([source.magnitudes for source in sources]))
        depths = [depth for source in sources for depth in hypocentre_depths_km(source)]
        pairs = {pair for source in sources for pair in _mechanisms(source)}
        return cls(magnitudes, (min(depths), max(depths)), max_distance_km, conditions, len(pairs))

    def kinds_of_ground(self, inputs: Collection[str]) -> int | None:
        """How many the model can tell apart, if they are few."""
        left = self.conditions[:, columns_read(inputs, self.conditions)]
        for kinds in range(1, _FEW_KINDS_OF_GROUND + 1):
            if not len(left := left[(left != left[0]).any(axis=1)]):
                return kinds
        return None

    def _trials(self, rake: float) -> dict[str, Array]:
        random, count = np.random.default_rng(0), _TRIAL_MAGNITUDES * _TRIALS_OF_EACH
        chosen = np.linspace(0, len(self.magnitudes) - 1, _TRIAL_MAGNITUDES).round().astype(int)
        depth = random.uniform(*self.depths_km, count)
        ztor = depth * random.uniform(0.3, 0.9, count)
        rjb = np.expm1(random.uniform(0.1, np.log1p(self.max_distance_km), count))
        repi, angle = rjb + random.uniform(0.0, 5.0, count), random.uniform(0.0, np.pi, count)
        ground = self.conditions[random.integers(len(self.conditions), size=count)]
        return dict(zip(ALL_CONDITIONS, ground.T)) | {
            "mag": np.tile(self.magnitudes[chosen], _TRIALS_OF_EACH),
            "rake": np.full(count, rake),
            "dip": random.uniform(20.0, 90.0, count),
            "width": random.uniform(2.0, 30.0, count),
            "ztor": ztor,
            "hypo_depth": depth,
            "rjb": rjb,
            "rrup": np.hypot(rjb, ztor),
            "rx": rjb * np.cos(angle),
            "ry0": rjb * np.sin(angle),
            "repi": repi,
            "rhypo": np.hypot(repi, depth),
        }

    def trials(self, inputs: Collection[str]) -> dict[str, Array]:
        """Fixed scenarios with every field: of each mechanism, if the model reads the rake."""
        each = [self._trials(rake) for rake in _rakes_for(inputs)]
        return {name: np.concatenate([trials[name] for trials in each]) for name in each[0]}

    def trial_sites(self, inputs: Collection[str]) -> list[tuple[Array, Array]]:
        """The trials as batches, each with the conditions of a site: the extremes, and others."""
        trials, sites = self.trials(inputs), self.conditions
        batch = np.array([*(trials[name] for name in FIELD_NAMES), np.ones_like(trials["mag"])])
        spread = np.linspace(0, len(sites) - 1, _TRIAL_SITES, dtype=int)
        chosen = np.unique([*sites.argmin(axis=0), *sites.argmax(axis=0), *spread])
        # Where ruptures often are, and random ones never.
        batch[DIP, ::7], batch[ZTOR, ::11], batch[[RJB, RY0], ::13] = 90.0, 0.0, 0.0
        batch = batch[:, np.random.default_rng(0).permutation(batch.shape[1])]
        parts = map(np.ascontiguousarray, np.array_split(batch, len(chosen), axis=1))
        return list(zip(parts, sites[chosen]))

    def tried(
        self, model: Callable[[Mapping[str, Array]], Array], inputs: Collection[str]
    ) -> Array:
        """The model on fixed scenarios. It may fail on some mechanisms, but not on all."""
        results, failures = [], []
        for rake in _rakes_for(inputs):
            trials = self._trials(rake)
            try:
                results.append(model({name: trials[name] for name in inputs}))
            except InputError as error:
                failures.append(error)
        if not results:
            raise failures[0]
        return np.concatenate(results, axis=-1)
