"""The coasts, borders and cities around a cube's sites."""

import json
from pathlib import Path
from typing import Any

import numpy as np

FILE = Path(__file__).with_name("basemap.json")
_LEAST_MARGIN_DEGREES = 8.0  # room to zoom out to the sources


def basemap_around(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    margin = max(_LEAST_MARGIN_DEGREES, east - west, north - south)
    lon, lat = (west + east) / 2.0, (south + north) / 2.0
    reach_lon, reach_lat = (east - west) / 2.0 + 2.0 * margin, (north - south) / 2.0 + margin

    def near(layer: dict[str, Any], numbers: int) -> list[tuple[str, list[float]]]:
        """Each has two numbers for a point, or four for its bounds."""
        places, texts = np.reshape(layer["places"], (-1, numbers)), layer["texts"].split("\n")
        (left, bottom), (right, top) = places.T[:2], places.T[-2:]
        apart = abs(((left + right) / 2.0 - lon + 180.0) % 360.0 - 180.0)
        is_near = (bottom <= lat + reach_lat) & (top >= lat - reach_lat)
        is_near &= apart <= reach_lon + (right - left) / 2.0
        return [(texts[row], places[row].tolist()) for row in np.flatnonzero(is_near)]

    world = json.loads(FILE.read_bytes())
    return world | {
        "land": [ring for ring, _ in near(world["land"], 4)],
        "borders": [line for line, _ in near(world["borders"], 4)],
        "cities": [[*place, name] for name, place in near(world["cities"], 2)],
        "known": [lon - reach_lon, lat - reach_lat, lon + reach_lon, lat + reach_lat],
    }
