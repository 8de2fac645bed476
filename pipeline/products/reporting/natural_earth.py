"""Makes basemap.json from Natural Earth's 1:10 million shapefiles, which are public domain.

python -m hazardcube.pipeline.products.reporting.natural_earth FOLDER_OF_SHAPEFILES
"""

import itertools
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from hazardcube.pipeline.products.reporting.basemap import FILE

_STEPS_PER_DEGREE = 200
_TILE_DEGREES = 10
_TOLERANCE_DEGREES = 0.006


def _packed(line: Any) -> list[Any]:
    """Its bounds in whole degrees, and its vertices as an encoded polyline of lon, lat."""
    steps = np.round(shapely.get_coordinates(line) * _STEPS_PER_DEGREE).astype(int)
    letters = []
    for change in np.diff(steps, axis=0, prepend=[[0, 0]]).ravel().tolist():
        number = ~(change << 1) if change < 0 else change << 1
        while number >= 32:
            letters.append(chr(63 + 32 + number % 32))
            number //= 32
        letters.append(chr(63 + number))
    bounds = [*np.floor(line.bounds[:2]), *np.ceil(line.bounds[2:])]
    return [*map(int, bounds), "".join(letters)]


def _parts(path: Path) -> Any:
    geometries = shapely.from_wkb(pyogrio.raw.read(path, columns=[])[2])
    return shapely.simplify(shapely.get_parts(geometries), _TOLERANCE_DEGREES)


def _land_rings(path: Path) -> Iterator[Any]:
    """Cut into tiles, so that a report carries only the land around its own sites."""
    land = shapely.make_valid(_parts(path), method="structure", keep_collapsed=False)
    tree, size = shapely.STRtree(land), _TILE_DEGREES
    for west, south in itertools.product(range(-180, 180, size), range(-90, 90, size)):
        tile = shapely.box(west, south, west + size, south + size)
        pieces = shapely.get_parts(shapely.intersection(land[tree.query(tile)], tile))
        yield from shapely.get_rings(pieces[shapely.area(pieces) > 1e-4])


def _cities(path: Path) -> list[list[Any]]:
    """The largest first."""
    meta, _, points, columns = pyogrio.raw.read(
        path, columns=["name", "pop_max"], encoding="cp1252"
    )
    names, people = (columns[list(meta["fields"]).index(key)] for key in ("name", "pop_max"))
    places = shapely.get_coordinates(shapely.from_wkb(points)).round(2).tolist()
    return [[*places[row], names[row]] for row in np.argsort(-people, kind="stable")]


def _layer(rows: Iterable[list[Any]]) -> dict[str, Any]:
    """From rows of numbers that end with a text. One list and one text are far quicker to read."""
    places, texts = zip(*((row[:-1], row[-1]) for row in rows))
    return {"places": [*itertools.chain(*places)], "texts": "\n".join(texts)}


def main(folder: Path) -> None:
    borders = _parts(folder / "ne_10m_admin_0_boundary_lines_land.shp")
    basemap = {
        "source": "Natural Earth, 1:10 million, simplified. Public domain.",
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "tileDegrees": _TILE_DEGREES,
        "land": _layer(map(_packed, _land_rings(folder / "ne_10m_land.shp"))),
        "borders": _layer(map(_packed, borders)),
        "cities": _layer(_cities(folder / "ne_10m_populated_places_simple.shp")),
    }
    FILE.write_text(json.dumps(basemap, ensure_ascii=False, separators=(",", ":")), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
