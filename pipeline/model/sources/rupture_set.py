"""Sources that list their ruptures: multi-fault and non-parametric ones."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.model.sources.base import BaseSource
from hazardcube.pipeline.model.sources.mfd import MAGNITUDE_DECIMALS, Incremental
from hazardcube.pipeline.model.sources.ruptures import (
    check_mechanism,
)
from hazardcube.pipeline.model.sources.sections import RuptureList
from hazardcube.pipeline.problems import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class RuptureSet(BaseSource):
    """Listed ruptures. Each has its share of the rate of its magnitude."""

    ruptures: RuptureList
    shares: Array

    @classmethod
    def of(cls, ruptures: RuptureList, annual_rates: Array, **others: Any) -> "RuptureSet":
        check_mechanism(90.0, ruptures.rakes[abs(ruptures.rakes).argmax()])
        magnitudes, index = np.unique(ruptures.magnitudes, return_inverse=True)
        totals = np.bincount(index, annual_rates)
        mfds = (Incremental(tuple(magnitudes.tolist()), tuple(totals.tolist())),)
        shares = annual_rates / np.maximum(totals[index], 1e-300)
        return cls(ruptures=ruptures, shares=shares, mfds=mfds, **others)

    @cached_property
    def rupture_rates(self) -> Array:
        by_magnitude = dict(zip(*(column.tolist() for column in self.bins[0])))
        own = self.ruptures.magnitudes.round(MAGNITUDE_DECIMALS).tolist()
        for magnitude in by_magnitude.keys() - own:
            raise InputError(f"source '{self.id}' lists its ruptures, and none is M {magnitude:g}.")
        return self.shares * np.array([by_magnitude.get(magnitude, 0.0) for magnitude in own])

    @cached_property
    def outline(self) -> Array:
        return np.vstack([np.vstack([s.rim, s.places[::8]]) for s in self.ruptures.sections])

    @property
    def overhang_km(self) -> float:
        return 10.0  # the gaps in its outline

    def by_magnitude(self) -> list["RuptureSet"]:
        """In parts a tenth of a unit wide, since each size has places of its own."""
        magnitudes, rates = self.bins[0]
        bands = np.floor(magnitudes * 10.0 + 1e-6)
        laws = (
            Incremental(tuple(magnitudes[bands == b]), tuple(rates[bands == b]))
            for b in np.unique(bands)
        )
        return [replace(self, mfds=(law,)) for law in laws]

    @property
    def rims(self) -> list[Array]:
        return [section.rim for section in self.ruptures.sections]

    def places(self) -> tuple[Array, Array]:
        """Unit vectors all over it, and their shares of its rate."""
        own = self.ruptures
        totals = np.bincount(own.members, self.rupture_rates[own.owners] * own.area_shares)
        counts = [len(section.places) for section in own.sections]
        shares = np.repeat(totals / counts, counts)
        places = np.vstack([section.places for section in own.sections])
        return places[shares > 0.0], shares[shares > 0.0] / shares.sum()
