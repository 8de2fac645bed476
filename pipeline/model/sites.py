"""A job's sites, and the batches of them that methods compute."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.model.site_parameters import SiteParameters

Window = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Sites:
    lon: Array
    lat: Array
    conditions: Array  # [site, condition]
    ids: Array  # each one's flat position in the cube

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, chosen: slice | Array) -> "Sites":
        return Sites(self.lon[chosen], self.lat[chosen], self.conditions[chosen], self.ids[chosen])

    @cached_property
    def vectors(self) -> Array:
        return sphere.unit_vectors(self.lon, self.lat)


@dataclass(frozen=True, eq=False)
class SiteSet:
    """A grid, whose `lon` and `lat` are its axes, or a list, which has no `spacing`."""

    lon: Array
    lat: Array
    spacing: tuple[float, float] | None
    active: Array  # False where masked
    conditions: Array  # [condition] if all sites share them, else [*shape, condition]
    names: Array | None = None
    rows: Array | None = None  # [active site]: its position in the job's list, if there is one
    parameters: SiteParameters = field(default_factory=SiteParameters)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("lat", "lon") if self.spacing else ("site",)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.active.shape

    @cached_property
    def count(self) -> int:
        return int(self.active.sum())

    def select(self, window: Window = ()) -> Sites:
        """The active sites in a window of the cube, in its row-major order; by default, all."""
        window = window or (slice(None),) * len(self.shape)
        inside = np.nonzero(self.active[window])
        index = tuple(
            np.arange(size)[part][found] for size, part, found in zip(self.shape, window, inside)
        )
        return self.at(np.ravel_multi_index(index, self.shape))

    def at(self, ids: Array) -> Sites:
        """By flat positions in the cube."""
        index = np.unravel_index(ids, self.shape)
        width = self.conditions.shape[-1]
        conditions = np.broadcast_to(self.conditions, (*self.shape, width))[index]
        return Sites(self.lon[index[-1]], self.lat[index[0]], conditions, ids)

    def sample(self, most: int) -> Sites:
        """About `most` sites, evenly spread."""
        stride = math.ceil((self.count / most) ** (1.0 / len(self.shape)))
        sites = self.select((slice(stride // 2, None, stride),) * len(self.shape))
        return sites if len(sites) else self.select()[:: math.ceil(self.count / most)]

    def active_conditions(self) -> Array:
        """`[n, condition]`: each site's, or the one row that they share."""
        return self.conditions[None] if self.conditions.ndim == 1 else self.conditions[self.active]
