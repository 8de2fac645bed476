"""What the tiles and the cube need of a method."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.cube.layout import Variable, curve_variables
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.problems import InputError

_SECONDS_PER_TABLE_BYTE = 8e-9


class Method(ABC):
    """Made once in each process, and used by all of its threads. Making one must be quick."""

    name: str
    least_tile_sites = 1
    # Those of its curves whose numerical error is stated, each with its leading index.
    crisp_curves: Mapping[str, tuple[int, ...]] = {"rate": (), "rate_quantile": ()}

    def __init__(self, calc: Calculation) -> None:
        self.calc = calc
        self.lock = threading.Lock()  # for what is built on first use

    @abstractmethod
    def check(self) -> None:
        """Refuse, or warn of, what this method cannot do with the calculation."""

    @abstractmethod
    def compute(self, sites: Sites) -> dict[str, Array]:
        """Each of `variables` but the maps, with the site as its first axis.

        A site's values never depend on which other sites come with it.
        """

    def unsettled(self, sites: Sites) -> dict[str, Array] | None:
        """The same, before any site is judged or settled; None if the method does neither."""
        return None

    @abstractmethod
    def seconds_per_site(self, vectors: Array) -> Array:
        """A rough estimate of the work at each of these places, on one core."""

    def crisp_twin(self, calc: Calculation) -> "Method":
        """The cheapest method that gives the same `crisp_curves`, for another calculation."""
        return type(self)(calc)

    def table_bytes(self) -> int:
        """The memory that its tables take in each process."""
        return 0

    def table_seconds(self) -> float:
        """A rough estimate of the work of building them, on one core."""
        return _SECONDS_PER_TABLE_BYTE * self.table_bytes()

    def variables(self) -> dict[str, Variable]:
        return curve_variables()

    def coordinates(self) -> dict[str, tuple[Variable, Array]]:
        return {}

    def attributes(self) -> dict[str, Any]:
        return {}

    def review(self, stored: Mapping[str, Any]) -> None:  # noqa: B027
        """Warn of anything amiss in the `stored` arrays, once all tiles are written."""

    @staticmethod
    def in_parts(
        sites: Sites, step: int, compute: Callable[[Sites], dict[str, Array]]
    ) -> dict[str, Array]:
        """Compute `step` sites at a time, to bound the memory."""
        parts = [compute(sites[start : start + step]) for start in range(0, len(sites), step)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def refuse_branch_outputs(self) -> None:
        """For methods that give only the mean rate over the logic tree."""
        hazard, method = self.calc.settings, self.name
        if hazard.quantiles or hazard.branches:
            raise InputError(
                f"the {method} method gives no quantiles or branches. Set hazard.quantiles = [] "
                "and hazard.branches = false, or use the classical method."
            )
        if hazard.average == "probabilities" and self.has_branches():
            raise InputError(
                f'the {method} method averages rates over the tree. Set hazard.average = "rates".'
            )

    def has_branches(self) -> bool:
        tree = self.calc.tree
        return any(len(fork.weights) > 1 for fork in tree.forks) or any(
            len(region.gmms.branch_names) > 1 for region in self.calc.regions.values()
        )
