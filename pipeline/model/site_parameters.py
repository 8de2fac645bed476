"""What some models know of a site besides its five conditions: its region, its geology and so on.

A job whose models read any has two more columns of conditions. Each numbers a row of a table: one
of the parameters that name classes, and one of those that are measured.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import CONDITION_COUNT, CONDITION_NAMES

CLASS_ROW, MEASURE_ROW = "row of site classes", "row of site measures"
CLASS_COLUMN = CONDITION_COUNT
ALL_CONDITIONS = (*CONDITION_NAMES, CLASS_ROW, MEASURE_ROW)

# The names and meanings are OpenQuake's.
WORDS = ("siteclass", "geology", "ec8", "ec8_p18", "ampcode")
WHOLE_NUMBERS = ("region", "soiltype", "bas")
MEASURES = (
    "xvf", "z1pt4", "z_sed", "slope", "f0", "kappa0", "h800", "THV", "PHV", "amplfactor",
    "ch_ampl03", "ch_ampl06", "ch_phis2s03", "ch_phis2s06", "ch_phiss03", "ch_phiss06", "depth",
)  # fmt: skip
GIVEN = (*WORDS, *WHOLE_NUMBERS, *MEASURES)
SITE_PARAMETERS = (*GIVEN, "lon", "lat")


def columns_read(inputs: Collection[str], conditions: Array) -> Array:
    """For each column of `conditions`, whether it is among a model's `inputs`."""
    return np.array([name in inputs for name in ALL_CONDITIONS[: conditions.shape[-1]]])


def _row_of(name: str) -> str:
    return CLASS_ROW if name in (*WORDS, *WHOLE_NUMBERS) else MEASURE_ROW


def as_inputs(names: Iterable[str]) -> list[str]:
    """With the rows that hold them in place of site parameters."""
    return list(dict.fromkeys(_row_of(name) if name in SITE_PARAMETERS else name for name in names))


@dataclass(frozen=True, eq=False)
class SiteParameters:
    tables: Mapping[str, Array] = field(default_factory=dict)  # each parameter's values, by row

    @classmethod
    def of(cls, values: Mapping[str, Array], sites: int) -> tuple["SiteParameters", Array]:
        """From each site's values. Also the sites' rows, `[site, 2]`."""
        tables: dict[str, Array] = {}
        rows = np.zeros((sites, 2))
        for column, row_name in enumerate((CLASS_ROW, MEASURE_ROW)):
            own = {name: each for name, each in values.items() if _row_of(name) == row_name}
            first, row = np.zeros(1, int), np.zeros(sites, int)
            for each in own.values():
                codes = np.unique(each, return_inverse=True)[1]
                _, first, row = np.unique(
                    row * sites + codes, return_index=True, return_inverse=True
                )
            rows[:, column] = row
            tables |= {name: each[first] for name, each in own.items()}
        return cls(tables), rows

    def only(self, names: Collection[str]) -> "SiteParameters":
        return SiteParameters({name: each for name, each in self.tables.items() if name in names})

    def looked_up(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """The inputs, with the parameters in place of their rows."""
        found = {k: v for k, v in inputs.items() if k not in (CLASS_ROW, MEASURE_ROW)}
        return found | {k: v[inputs[_row_of(k)].astype(int)] for k, v in self.tables.items()}

    def at(self, name: str, conditions: Array) -> Array:
        return self.tables[name][conditions[..., ALL_CONDITIONS.index(_row_of(name))].astype(int)]
