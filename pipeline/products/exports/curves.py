"""Hazard curves and uniform hazard spectra at named places, as CSV."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hazardcube.pipeline.cube.flags import warn_of_flags
from hazardcube.pipeline.cube.maps import counting_errors, maps_from_curves
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.spreadsheets import inert
from hazardcube.pipeline.model.gmm.ims import spectral_period
from hazardcube.pipeline.products.exports.files import cells, csv_rows
from hazardcube.pipeline.products.exports.layers import Selection, variants_of
from hazardcube.pipeline.products.exports.places import Places
from hazardcube.pipeline.products.exports.reading import Variant, curves_at, lon_lat_of

_RATES_AT_A_TIME = 10_000_000
_PLACE_TITLES = ("name", "lon", "lat", "site_lon", "site_lat")


def _title(first: str, variant: Variant) -> str:
    return "_".join([first, *variant.label.split()])


def _described(cube: Cube, places: Places) -> Iterator[tuple[Any, ...]]:
    numbers = (places.lon, places.lat, *lon_lat_of(cube, places.sites))
    return zip(map(inert, places.names.tolist()), *(column.tolist() for column in numbers))


def write_curves(cube: Cube, selection: Selection, places: Places, folder: Path) -> list[Path]:
    variants = [variant for variant in variants_of(cube, selection) if variant.is_motion]
    # In the order of a spectrum, with the IMs that have no period at the end.
    ims = sorted(
        selection.ims, key=lambda im: (spectral_period(im) is None, spectral_period(im) or 0.0)
    )
    rows, periods = [cube.ims.index(im) for im in ims], selection.return_periods
    levels = cube.values("intensity")[rows] * [[selection.factor(im)] for im in ims]
    has_error = "hazard_error" in cube
    paths = [folder / f"hazard_{name}{selection.suffix}.csv" for name in ("curves", "spectra")]
    step = max(_RATES_AT_A_TIME // (len(variants) * math.prod(cube.root["intensity"].shape)), 1)
    flagged: Counter[int] = Counter()
    with csv_rows(paths[0]) as curve_table, csv_rows(paths[1]) as spectrum_table:
        rate_titles = [_title("annual_rate", variant) for variant in variants]
        curve_table.writerow([*_PLACE_TITLES, "im", "units", "level", *rate_titles])
        titles = [_title(word, variant) for variant in variants for word in ("value", "flag")]
        titles += ["standard_error"] * has_error
        spectrum_table.writerow(
            [*_PLACE_TITLES, "return_period", "im", "period_s", "units", *titles]
        )
        for start in range(0, len(places), step):
            some = places[start : start + step]
            rates = np.moveaxis(curves_at(cube, variants, some.sites)[:, rows], -1, 1)
            motions, flags = maps_from_curves(rates, levels, periods)
            flagged.update(flags[flags > 0].tolist())
            columns = [column for pair in zip(motions, flags) for column in pair]
            if has_error:
                columns.append(counting_errors(rates[0], levels, periods, cube.attrs["years"]))
            spectra = np.stack(columns, axis=-1)  # [site, im, return period, column]
            for site, place in enumerate(_described(cube, some)):
                for row, im in enumerate(ims):
                    count, head = np.isfinite(levels[row]).sum(), (*place, im, selection.units(im))
                    lines = zip(cells(levels[row, :count]), *map(cells, rates[:, site, row]))
                    curve_table.writerows((*head, *line) for line in lines)
                for column, period in enumerate(periods):
                    for row, im in enumerate(ims):
                        seconds = spectral_period(im)
                        head = (*place, f"{period:.10g}", im, seconds, selection.units(im))
                        spectrum_table.writerow([*head, *cells(spectra[site, row, column])])
    warn_of_flags(flagged, "values of the spectra")
    return paths
