"""A model that is ready to be evaluated at some intensity measures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, cast

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA, Description
from hazardcube.kernels.scenario import CONDITION_NAMES, FIELD_NAMES
from hazardcube.pipeline.problems import InputError

BUILT_IN, FORMULA, TABLE, FUNCTION, LIBRARY = (
    "built-in",
    "formula",
    "table",
    "function",
    "openquake",
)


def run_columns(count: int) -> int:
    """How many scenarios the motions of a run need room for.

    A kernel does not vectorise if the rows that it writes lie close together, and then rounds
    otherwise: a site with few scenarios would differ alone and in company.
    """
    return max(count, 256)


class Origin(NamedTuple):
    """Where a model came from. Without a version, it is this package's code that runs."""

    tier: str = BUILT_IN
    version: str = ""


class End(NamedTuple):
    """A table gives no motion beyond its last distance, which may vary with magnitude."""

    metric: str
    magnitudes: tuple[float, ...]
    lasts_km: tuple[float, ...]  # each serves from above its magnitude to the next

    def at(self, magnitudes: Array) -> Array:
        return np.take(self.lasts_km, np.searchsorted(self.magnitudes[1:], magnitudes))


class Evaluator(Protocol):
    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        """Fill `out[part, im, scenario]`; return a number that is finite if the motions are."""


SiteBatches = Sequence[tuple[Array, Array]]  # each site's batch and conditions


class SlowEvaluator(Evaluator, Protocol):
    """One whose `is_slow` is true: a call costs much, however few its scenarios."""

    def together(self, sites: SiteBatches, ims: int) -> Array:
        """`[LN_MEDIAN or SIGMA, im, scenario]` for the sites end to end, in one call."""


def _is_slow(evaluator: Evaluator) -> bool:
    return getattr(evaluator, "is_slow", False)


def _extra_seconds(evaluator: Evaluator) -> float:
    return getattr(evaluator, "extra_seconds", 0.0)


@dataclass(frozen=True, eq=False)
class Wrapper:
    """Changes what an evaluator is given, or what it gives, and is slow if that one is."""

    evaluator: Evaluator

    def moved(self, batch: Array, count: int, conditions: Array) -> Array:
        return batch

    def adjust(self, out: Array) -> None:
        """In place. There may be no parts after SIGMA."""

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        checksum = self.evaluator(self.moved(batch, count, conditions), count, conditions, out)
        self.adjust(out)
        return checksum

    @property
    def is_slow(self) -> bool:
        return _is_slow(self.evaluator)

    @property
    def extra_seconds(self) -> float:
        return _extra_seconds(self.evaluator)

    def together(self, sites: SiteBatches, ims: int) -> Array:
        moved = [(self.moved(batch, batch.shape[1], own), own) for batch, own in sites]
        out = cast(SlowEvaluator, self.evaluator).together(moved, ims)
        out[SIGMA][~(out[SIGMA] > 0.0)] = np.nan  # so that no adjustment can make it look sound
        self.adjust(out)
        return out


@dataclass(frozen=True, eq=False)
class BoundModel:
    about: Description
    ims: Sequence[str]
    evaluator: Evaluator
    origin: Origin = Origin()
    # The ranges of inputs outside which it has no value at all.
    hard_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    end: End | None = None

    @property
    def name(self) -> str:
        return self.about.name

    def evaluate(
        self, batch: Array, count: int, conditions: Array, out: Array | None = None
    ) -> Array:
        """float32 `[part, im, scenario]` for the first `count` scenarios, all at one site.

        The parts are LN_MEDIAN, SIGMA, TAU and PHI.
        """
        assert len(conditions) >= len(CONDITION_NAMES)  # kernels check no bounds
        out = np.empty((4, len(self.ims), count), np.float32) if out is None else out
        if not math.isfinite(self.evaluator(batch, count, conditions, out)):
            sound = (abs(out[LN_MEDIAN]) + out[SIGMA] < 1e29) & (out[SIGMA] > 0.0)
            im, scenario = np.argwhere(~sound)[0]
            values = zip((*FIELD_NAMES, *CONDITION_NAMES), (*batch[:-1, scenario], *conditions))
            where = ", ".join(f"{k} = {v:.4g}" for k, v in values if k in self.about.inputs)
            raise InputError(
                f"{self.name} gives no finite median and positive sigma for {self.ims[im]} at "
                f"{where}. Check the model, or keep the job within its range."
            )
        return out

    @property
    def is_slow(self) -> bool:
        return _is_slow(self.evaluator)

    @property
    def extra_seconds(self) -> float:
        """Roughly what one scenario costs at one IM, beyond a built-in model's cost."""
        return _extra_seconds(self.evaluator)

    @property
    def takes_runs(self) -> bool:
        return hasattr(self.evaluator, "on_run")

    def evaluate_run(self, batch: Array, ends: Array, grounds: Array, out: Array) -> None:
        """In one call, where site i has the scenarios from `ends[i]` to `ends[i + 1]`."""
        assert grounds.shape[1] >= len(CONDITION_NAMES)
        if not math.isfinite(self.evaluator.on_run(batch, ends, grounds, out)):  # type: ignore[attr-defined]
            for start, end, ground in zip(ends, ends[1:], grounds):  # to name the scenario
                self.evaluate(batch[:, start:end].copy(), end - start, ground)

    def at_sites(self, batches: Sequence[Array], grounds: Iterable[Array]) -> list[Array]:
        """`[LN_MEDIAN or SIGMA, im, scenario]` for each, in one call if the model can."""
        pairs = list(zip(batches, grounds))
        if self.takes_runs and pairs:
            ends = np.cumsum([0, *(batch.shape[1] for batch in batches)])
            out = np.empty((4, len(self.ims), run_columns(ends[-1])), np.float32)
            self.evaluate_run(np.hstack(batches), ends, np.array([g for _, g in pairs], float), out)
            return [out[: SIGMA + 1, :, start:end] for start, end in zip(ends, ends[1:])]
        if self.is_slow:
            motions = cast(SlowEvaluator, self.evaluator).together(pairs, len(self.ims))
            if np.isfinite(motions).all() and (motions[SIGMA] > 0.0).all():
                return np.split(
                    motions, np.cumsum([b.shape[1] for b in batches[:-1]], dtype=int), axis=2
                )
        return [self.evaluate(batch, batch.shape[1], own)[: SIGMA + 1] for batch, own in pairs]
