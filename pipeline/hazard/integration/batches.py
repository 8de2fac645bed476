"""Each thread's batch of scenarios, which is filled for a run of sites and then summed."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import FIELD_COUNT
from hazardcube.pipeline.hazard.integration.integrand import Integrand, Listed
from hazardcube.pipeline.model.sites import Sites

_LARGE_BATCH_BYTES = 250_000_000
_SITES_FOR_A_CALL = 512
_scratch = threading.local()
# Some sites' positions, a batch, and where each site's scenarios start and the last's end.
Run = tuple[list[int], Array, Array]


def current() -> Array:
    if not hasattr(_scratch, "batch"):
        # Not a power of two, whose rows would all fall in the same cache sets.
        _scratch.batch = np.empty((FIELD_COUNT, 32_776))
    return _scratch.batch


def append(listing: Callable[[Array, int], int], filled: int) -> int:
    """Call a listing kernel on this thread's batch, which grows until it is long enough."""
    while (length := listing(batch := current(), filled)) < 0:
        # By much, as the kernel starts again, and only what is filled takes memory. But a very
        # large request is refused, filled or not.
        times = 4 if batch.nbytes < _LARGE_BATCH_BYTES else 2
        _scratch.batch = np.empty((FIELD_COUNT, times * batch.shape[1] + 8))
        _scratch.batch[:, :filled] = batch[:, :filled]
    return length


def runs_by(fill: Callable[[slice, Array], int], count: int) -> Iterator[Run]:
    """Of `count` sites. `fill` lists some, and writes their ends as `fault_scenarios` does."""
    ends, start = np.zeros(count + 1, int), 0
    while start < count:
        own = ends[: min(count - start, _SITES_FOR_A_CALL) + 1]
        if fill(slice(start, start + _SITES_FOR_A_CALL), own[1:]):
            own = own[: int((own < 0).argmax()) or None]
            reached = np.flatnonzero(own[1:] > own[:-1])
            yield (start + reached).tolist(), current(), np.append(own[reached], own[-1])
        start += len(own) - 1


def _of_run(integrand: Integrand, channel: int, batch: Array, ends: Array, grounds: Array) -> Array:
    """Only the last site of a run can have too many scenarios for it."""
    if (count := ends[-1] - ends[-2]) <= integrand.longest_in_a_run:
        return integrand.run_totals(channel, batch, ends, grounds)
    before = list(integrand.run_totals(channel, batch, ends[:-1], grounds[:-1])) if ends[-2] else []
    own = batch[:, ends[-2] : ends[-1]].copy() if ends[-2] else batch
    return np.array([*before, integrand.total(channel, own, count, grounds[-1])])


class Lister(ABC):
    """`others` are the strengths at the sites of sources that are summed with its own."""

    @abstractmethod
    def runs(self, sites: Sites, others: Array | None, length: int) -> Iterator[Run]:
        """Reached sites, until they have `length` scenarios between them.

        Each batch is overwritten by the next.
        """

    def scenarios(self, sites: Sites, others: Array | None = None) -> Iterator[Listed]:
        """The same for one site at a time."""
        for (site,), batch, ends in self.runs(sites, others, 0):
            yield site, batch, int(ends[1])

    def totals(
        self, sites: Sites, others: Array | None, integrand: Integrand, channel: int
    ) -> Iterator[tuple[list[int] | int, Array]]:
        """The positions of one or more reached sites, with their results."""
        if not integrand.run_length:
            yield from integrand.totals(channel, self.scenarios(sites, others), sites.conditions)
            return
        for positions, batch, ends in self.runs(sites, others, integrand.run_length):
            yield positions, _of_run(integrand, channel, batch, ends, sites.conditions[positions])
