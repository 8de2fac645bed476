"""Which sites' bounds need finer steps. They are not linear in the rates, so the crisp hazard's
doubts stand for theirs."""

from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.classical import Classical
from hazardcube.pipeline.hazard.fuzzy.groups import LEAP, CutGroup
from hazardcube.pipeline.hazard.integration.slopes import Slopes
from hazardcube.pipeline.hazard.integration.table_ends import ends_in_reach
from hazardcube.pipeline.hazard.settling import UNSURE, Curves, are_in_doubt, have_moved
from hazardcube.pipeline.model.sites import Sites

# Of the rough doubts. An error at the edge of reach swings as ruptures grow, so one that is
# measured small at the crisp magnitudes may not be at others.
_AT_OTHER_SIZES = 0.3


class Verdict(NamedTuple):
    """For each site, in at most one of these."""

    hanging: Array  # on small errors, or slow to settle
    in_doubt: Array
    suspect: Array  # nothing shows an error, and nothing rules one out


class Judge:
    def __init__(self, calc: Calculation, groups: list[CutGroup]) -> None:
        self.crisp, self._groups, self._slopes = Classical(calc), groups, Slopes(calc)
        self._has_table_ends = any(ends_in_reach(group.region) for group in groups)

    def _come_into_reach(self, lower: Array, upper: Array) -> Array:
        """Whether a magnitude offset brings nearly all of a site's earthquakes within reach."""
        factors = [each[:, 0] for group in self._groups for each in group.factors]
        least, most = np.min(factors, initial=1.0), np.max(factors, initial=1.0)
        lowest, highest = (each[:, 0, :, 0].max(axis=1) for each in (lower, upper))
        do_leap = least * highest > LEAP * most * lowest
        return np.asarray(do_leap & self._slopes.have_motions_that_count(upper[:, 0]))

    def _are_steep_by_faults(self, bounds: list[Array], sites: Sites) -> Array:
        """A classical run would take its faults again there."""
        steep = np.zeros(len(sites), bool)
        for group in (group for group in self._groups if group.is_of_faults):
            steep |= group.integrator.may_list(sites)
        if steep.any():
            steep &= np.any(list(map(self._slopes.too_steep_for_faults, bounds)), axis=0)
        return steep

    def verdict(self, curves: Curves, arriving: Array, sites: Sites) -> Verdict:
        groups, slopes = self._groups, self._slopes
        bounds = [curves["rate_lower"], curves["rate_upper"]]
        is_resized = any(group.is_resized for group in groups)
        crisp, doubts = self.crisp.judged(sites)
        in_doubt, suspect, rough = (
            crisp[UNSURE],
            self._are_steep_by_faults(bounds, sites),
            doubts(None),
        )
        if len(some := np.flatnonzero(are_in_doubt(slopes, bounds, rough) & ~in_doubt)):
            own = [each[some] for each in bounds]
            in_doubt[some] = are_in_doubt(slopes, own, doubts(some))
            if is_resized:
                suspect[some] |= are_in_doubt(slopes, own, _AT_OTHER_SIZES * rough[some])
        if is_resized:
            in_doubt |= self._come_into_reach(*bounds)
            for side, bound in enumerate(bounds):
                in_doubt |= are_in_doubt(slopes, [bound], arriving[:, side])
        if all(group.peaks_at_zero for group in groups):
            in_doubt |= have_moved(slopes, curves["rate_upper"][:, -1], crisp["rate"])
        hanging = np.any(list(map(slopes.hang_on_small_errors, bounds)), axis=0)
        hanging |= in_doubt & self._has_table_ends
        return Verdict(hanging, in_doubt & ~hanging, suspect & ~in_doubt & ~hanging)
