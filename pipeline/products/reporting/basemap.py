"""The coasts, borders and cities around a cube's sites."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

FILE = Path(__file__).with_name("basemap.json")
_LEAST_MARGIN_DEGREES = 8.0  # room to zoom out to the sources


@lru_cache(maxsize=4)  # reading the world takes longer than the rest of a small report
def basemap_around(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    margin = max(_LEAST_MARGIN_DEGREES, east - west, north - south)
    lon, lat = (west + east) / 2.0, (south + north) / 2.0
    reach_lon, reach_lat = (east - west) / 2.0 + 2.0 * margin, (north - south) / 2.0 + margin

    def is_near(left: float, bottom: float, right: float, top: float) -> bool:
        if bottom > lat + reach_lat or top < lat - reach_lat:
            return False
        apart = abs(((left + right) / 2.0 - lon + 180.0) % 360.0 - 180.0)
        return apart <= reach_lon + (right - left) / 2.0

    world = json.loads(FILE.read_bytes())
    return world | {
        "land": [ring[4] for ring in world["land"] if is_near(*ring[:4])],
        "borders": [line[4] for line in world["borders"] if is_near(*line[:4])],
        "cities": [city for city in world["cities"] if is_near(*city[:2], *city[:2])],
        "known": [lon - reach_lon, lat - reach_lat, lon + reach_lon, lat + reach_lat],
    }
