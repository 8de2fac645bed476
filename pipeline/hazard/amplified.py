"""Hazard on soil, by convolving the curves on rock with amplification functions.

λ(y) = −∫ P(ratio > y / x | x) dλ_rock(x), after Bazzurro and Cornell (2004). It is linear in the
rates, so each branch of the logic tree is amplified by one matrix, before any statistic is taken.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtr

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.classical import Classical
from hazardcube.pipeline.hazard.integration.sums import Sums
from hazardcube.pipeline.model.amplification import Function
from hazardcube.pipeline.model.site_parameters import CLASS_COLUMN
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.kinds import refuse_non_poisson

_ROCK_STEP, _FINE_STEP = 0.08, 0.002  # in ln motion
_SIGMAS = 5.0
# With little scatter, a curve on rock has corners or steps, about which a cubic would swing.
_ROUGH_STEP = 0.015


def _ln_rock_levels(calc: Calculation, functions: Sequence[Function]) -> Array:
    """`[im, level]`, from where no soil level can be reached to where all are."""
    medians, sigmas = (np.hstack([function[part] for function in functions]) for part in (1, 2))
    margins = _SIGMAS * sigmas + _ROCK_STEP
    low = np.log(np.nanmin(calc.levels, axis=1)) - (np.log(medians) + margins).max(axis=1)
    high = np.log(np.nanmax(calc.levels, axis=1)) - (np.log(medians) - margins).min(axis=1)
    step = _ROCK_STEP if calc.is_smooth else _ROUGH_STEP
    count = math.ceil((high - low).max() / step * calc.compute.refinement) + 3
    return np.linspace(low, high, count, axis=1)


def _matrix(function: Function, im: int, ln_rock: Array, ln_soil: Array, degree: int) -> Array:
    """`[rock level, soil level]`. The rock curve is a spline of that degree in ln motion."""
    edges = np.linspace(ln_rock[0], ln_rock[-1], math.ceil(np.ptp(ln_rock) / _FINE_STEP))
    exceeding = make_interp_spline(ln_rock, np.eye(len(ln_rock)), degree)(edges)
    occurring = -np.diff(exceeding, axis=0, append=0.0)
    middles = edges + (edges[1] - edges[0]) / 2.0
    median, sigma = (np.interp(np.exp(middles), function.levels, v[im]) for v in function[1:])
    above = (middles + np.log(median))[:, None] - ln_soil
    return occurring.T @ ndtr(above / np.maximum(sigma, _FINE_STEP)[:, None])


class _OnSoil:
    """Stands in for an integrator, whose curves are on rock."""

    def __init__(self, on_rock: Any, matrices: Array, of_class: Array) -> None:
        self._on_rock, self._matrices, self._of_class = on_rock, matrices, of_class

    def __getattr__(self, name: str) -> Any:
        return getattr(self._on_rock, name)

    def sums(self, sites: Sites, with_doubts: bool) -> Sums:
        classes = sites.conditions[:, CLASS_COLUMN : CLASS_COLUMN + 1].sum(axis=1).astype(int)
        on_rock = self._on_rock.sums(sites, with_doubts)

        def on_soil(rates: Array, some: Array | None = None) -> Array:
            # Site by site, so that rounding does not depend on the tile.
            curves = rates.reshape(
                len(rates), -1, self._matrices.shape[1], 1, self._matrices.shape[2]
            )
            kinds = self._of_class[classes if some is None else classes[some]]
            return np.array([own @ self._matrices[k] for own, k in zip(curves, kinds)])

        def amplified(rates: Array) -> Array:
            falling = np.minimum.accumulate(np.maximum(on_soil(rates), 0.0), axis=-1)
            return falling.reshape(len(rates), -1)

        def doubts(some: Array | None) -> Array:
            """Unlike rates, they may rise with the level."""
            assert on_rock.doubts
            found = abs(on_soil(on_rock.doubts(some), some))
            return found.reshape(len(found), -1)

        found = {channel: amplified(rates) for channel, rates in on_rock.results.items()}
        results = defaultdict(lambda: amplified(on_rock.results.default_factory()), found)
        return replace(on_rock, results=results, doubts=on_rock.doubts and doubts)


class Amplified(Classical):
    def __init__(self, calc: Calculation, functions: Sequence[Function], of_class: Array) -> None:
        """`of_class` gives the position among `functions` for each row of site classes."""
        super().__init__(calc)
        self.functions, self.of_class = functions, of_class

    def crisp_twin(self, calc: Calculation) -> "Amplified":
        return Amplified(calc, self.functions, self.of_class)

    def check(self) -> None:
        # An equivalent rate is not linear in the chance that one rupture exceeds.
        refuse_non_poisson(self.calc.tree.mean_sources, "[amplification]")
        super().check()

    def attributes(self) -> dict[str, Any]:
        meaning = "Motions are on soil, by amplification functions. Vs30 is that of the rock below."
        return {"ground_meaning": meaning}

    @cached_property
    def _ln_rock(self) -> Array:
        return _ln_rock_levels(self.calc, self.functions)

    @cached_property
    def _rock(self) -> Classical:
        return Classical(replace(self.calc, levels=np.exp(self._ln_rock)))

    def seconds_per_site(self, vectors: Array) -> Array:
        return self._rock.seconds_per_site(vectors)

    @cached_property
    def _integrators(self) -> dict[str, Any]:
        levels = list(enumerate(zip(self._ln_rock, self.calc.ln_levels)))
        degree = 3 if self.calc.is_smooth else 1
        matrices = np.array(
            [[_matrix(f, im, *own, degree) for im, own in levels] for f in self.functions]
        )
        on_rock = self._rock._integrators
        return {name: _OnSoil(each, matrices, self.of_class) for name, each in on_rock.items()}
