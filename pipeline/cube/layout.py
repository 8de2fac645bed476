"""The names and shapes in a cube. docs/cube.md is the specification."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hazardcube.pipeline.model.gmm.ims import other_units

FORMAT_VERSION = 1
CUBE_NAME = "hazard.zarr"
MOTION_UNITS = "g; cm/s for PGV"

# `hazard_flag`: how a map value was read from its curve.
ON_CURVE, BELOW_LEVELS, ABOVE_LEVELS, CURVE_ENDS = range(4)
NO_FLAG = -1


@dataclass(frozen=True)
class Variable:
    """`dims` leave out the site's, for all but coordinates."""

    dims: tuple[str, ...]
    long_name: str
    units: str | None = None
    dtype: str = "float32"
    extra: Mapping[str, Any] = field(default_factory=dict)


FLAG = Variable(
    ("im", "return_period"),
    "how hazard was read from its curve",
    dtype="int8",
    extra={
        "flag_values": [ON_CURVE, BELOW_LEVELS, ABOVE_LEVELS, CURVE_ENDS],
        "flag_meanings": "on_curve below_lowest_level above_highest_level curve_falls_to_zero",
    },
)


def units_for(units: str, ims: Sequence[str]) -> str:
    """`MOTION_UNITS` goes on to name those of any further IMs."""
    return units + other_units(im for im in ims if im != "PGV") * (units == MOTION_UNITS)


def curve_variables(suffix: str = "", leading: str = "", meaning: str = "") -> dict[str, Variable]:
    """A set of curves, `rate_SUFFIX`, and the maps that are read from them, `hazard_SUFFIX`."""
    dims, name = (leading,) * bool(leading), f"_{suffix}" * bool(suffix)
    note = f", {meaning}" * bool(meaning)
    return {
        f"rate{name}": Variable((*dims, "im", "level"), f"annual exceedance rate{note}", "1/year"),
        f"hazard{name}": Variable(
            (*dims, "im", "return_period"), f"ground motion{note}", MOTION_UNITS
        ),
    }


def map_name(curve_name: str) -> str | None:
    """The variable of maps that goes with a variable, if that holds curves."""
    return "hazard" + curve_name.removeprefix("rate") if curve_name.startswith("rate") else None
