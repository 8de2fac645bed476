"""The extremes of one source's hazard at one site, where its ruptures keep their crisp size."""

from collections.abc import Callable

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.fuzzy.envelopes import LOWER, UPPER
from hazardcube.pipeline.hazard.fuzzy.search import RateCandidates, distance_step_km
from hazardcube.pipeline.hazard.fuzzy.widths import Intervals

_HALVINGS = 7


class JointSearch:
    """Keeps the best value so far for each `[side, alpha, result]`, and the shift that gave it.

    `sums_at(shifts)` is `[magnitude, shift, result]`, at a rate of 1 for each magnitude that is
    `listed`, by its position among the candidates'.
    """

    def __init__(
        self,
        sums_at: Callable[[Array], Array],
        candidates: RateCandidates,
        listed: Array,
        cuts: tuple[Intervals, Intervals],
        size: int,
    ) -> None:
        self.sums_at, self.boxes = sums_at, np.array(cuts).transpose(1, 2, 0)  # [alpha, end, axis]
        # Signed, so that both sides look for a greatest value.
        signed = candidates.rates[..., listed] * np.array([-1.0, 1.0], np.float32)[:, None, None]
        self.rates = np.split(signed, candidates.ends[1:-1], axis=1)
        self.best = np.full((2, len(self.boxes), size), -np.inf, np.float32)
        self.best_shift = np.zeros((*self.best.shape, 2))

    def try_shifts(self, shifts: Array) -> None:
        sums = self.sums_at(shifts)
        for alpha, (low, high) in enumerate(self.boxes):
            inside = np.flatnonzero(((shifts > low - 1e-8) & (shifts < high + 1e-8)).all(axis=1))
            own = sums[:, inside].reshape(len(sums), -1)
            for side in (LOWER, UPPER) if len(inside) else ():
                tried = (self.rates[alpha][side] @ own).max(axis=0).reshape(len(inside), -1)
                better = tried.max(axis=0) > self.best[side, alpha]
                self.best[side, alpha, better] = tried.max(axis=0)[better]
                self.best_shift[side, alpha, better] = shifts[inside[tried.argmax(axis=0)[better]]]

    def close_in(self) -> None:
        """A hanging wall has kinks at any distance, so halve the step around each best shift."""
        near, far = self.boxes[:, 0, 1, None], self.boxes[:, 1, 1, None]
        step = distance_step_km(float(near[0, 0]), float(far[0, 0]))
        for _ in range(_HALVINGS):
            step /= 2.0
            shifts = np.array([self.best_shift + [0.0, move] for move in (-step, step)])
            shifts[..., 1] = np.clip(shifts[..., 1], near, far)
            is_new = (self.best != 0.0) & (shifts[..., 1] != self.best_shift[..., 1])
            if is_new.any():
                self.try_shifts(np.unique(shifts[is_new], axis=0))

    def bounds(self) -> Array:
        """A cut holds all that the cuts above it hold."""
        return abs(np.maximum.accumulate(self.best[:, ::-1], axis=1)[:, ::-1])
