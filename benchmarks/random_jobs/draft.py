"""A job while it is being drawn, and the helpers that write its text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from .engine import Files

Place = tuple[float, float]
_KM_PER_DEGREE = 111.195


def words(values: Iterable[Any]) -> str:
    return " ".join(words(v) if isinstance(v, tuple | list) else str(v) for v in values)


def tag(element: str, *children: Any, **attributes: Any) -> str:
    """An XML element. Attributes that are None are left out."""
    given = "".join(f' {key}="{value}"' for key, value in attributes.items() if value is not None)
    inner = "".join(map(str, children))
    return f"<{element}{given}>{inner}</{element}>" if inner else f"<{element}{given}/>"


def nrml(body: str, version: str = "0.5") -> str:
    spaces = {"xmlns": f"http://openquake.org/xmlns/nrml/{version}"}
    spaces["xmlns:gml"] = "http://www.opengis.net/gml"
    return tag("nrml", body, **spaces).replace("><", ">\n<") + "\n"


@dataclass
class Source:
    id: str
    region: str
    kind: str = ""  # its element's name
    mfd: str = ""  # likewise
    xml: str = ""


@dataclass
class Draft:
    origin: Place
    options: dict[str, Any] = field(default_factory=dict)
    files: Files = field(default_factory=dict)
    regions: list[str] = field(default_factory=list)
    ims: list[str] = field(default_factory=list)
    inputs: set[str] = field(default_factory=set)  # what its models read
    source_models: dict[str, list[Source]] = field(default_factory=dict)
    extensions: list[Source] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)  # of multi-fault sources
    has_long_ruptures: bool = False  # about a point, even where those are then taken out
    has_far_sites: bool = False
    # The engine gets only a few of many sites: these replace the options and files of that name.
    few_options: dict[str, Any] = field(default_factory=dict)
    few_files: Files = field(default_factory=dict)

    @property
    def sources(self) -> list[Source]:
        return [
            source for model in self.source_models.values() for source in model
        ] + self.extensions

    @property
    def is_sampled(self) -> bool:
        return bool(self.options["number_of_logic_tree_samples"])

    def place(self, east_km: float, north_km: float) -> Place:
        lon, lat = self.origin
        lon += east_km / _KM_PER_DEGREE / math.cos(math.radians(lat))
        return round((lon + 180.0) % 360.0 - 180.0, 4), round(lat + north_km / _KM_PER_DEGREE, 4)

    def written(self, changes: dict[str, Any] | None = None) -> Files:
        options = self.options | (changes or {})
        lines = (f"{key} = {value}\n" for key, value in options.items() if value is not None)
        return self.files | {"job.ini": "[general]\n" + "".join(lines)}
