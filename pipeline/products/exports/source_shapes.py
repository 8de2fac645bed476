"""A run's sources as GeoJSON, to lie over its maps."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.files.disk import write_whole
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    FaultSource,
    RuptureSet,
    Source,
    SurfaceSource,
)


def _degrees(vectors: NDArray) -> NDArray:
    return np.column_stack(sphere.lon_lat(vectors))


def _geometry(source: Source) -> Any:
    """None for points."""
    if isinstance(source, AreaSource):
        return shapely.multipolygons(shapely.get_parts(source.area.polygons))
    if isinstance(source, FaultSource):
        return shapely.MultiLineString([np.column_stack([source.lon, source.lat])])
    if isinstance(source, SurfaceSource | RuptureSet):
        return shapely.MultiLineString([_degrees(rim) for rim in source.rims])
    return None


def write_source_shapes(sources: Sequence[Source], middle_lon: float, path: Path) -> dict[str, int]:
    """Returns how many of Polygon, LineString and Point it holds."""

    def beside_the_maps(degrees: NDArray) -> NDArray:  # whose longitudes may run on past 180
        lon = np.unwrap(degrees[:, 0], period=360.0)
        lon -= 360.0 * np.round((lon.mean() - middle_lon) / 360.0)
        return np.column_stack([lon, degrees[:, 1]]).round(5)

    features, counts = [], dict[str, int]()
    for source in sources:
        if (geometry := _geometry(source)) is None:  # GEOS is slow with very many small shapes
            places = beside_the_maps(_degrees(source.outline))
            kind, count = "Point", len(places)
            pairs = ",".join(["[%.8g,%.8g]"] * count) % tuple(places.ravel().tolist())
            text = f'{{"type":"MultiPoint","coordinates":[{pairs}]}}'
        else:
            geometry = shapely.transform(geometry, beside_the_maps)
            kind, count = geometry.geom_type.removeprefix("Multi"), len(geometry.geoms)
            text = shapely.to_geojson(geometry)
        counts[kind] = counts.get(kind, 0) + count
        properties = {
            "source": source.id,
            "region": source.region,
            "lowest_magnitude": round(float(source.magnitudes[0]), 3),
            "highest_magnitude": round(float(source.magnitudes[-1]), 3),
            "annual_rate": float(f"{source.mean_annual_rate:.6g}"),
        }
        parts = f'"properties":{json.dumps(properties)},"geometry":{text}'
        features.append(f'{{"type":"Feature",{parts}}}')
    listing = ",\n".join(features)
    write_whole(path, f'{{"type":"FeatureCollection","features":[\n{listing}\n]}}\n'.encode())
    return counts
