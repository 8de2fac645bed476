"""Tables of sites and their ground. Ours have the columns of OpenQuake's, which may be NRML."""

from dataclasses import replace
from pathlib import Path

from hazardcube.pipeline.files.raster import is_raster
from hazardcube.pipeline.files.table import PLACE_COLUMNS, FileOptions, Table, read_table
from hazardcube.pipeline.files.titles import with_units
from hazardcube.pipeline.files.xml import read_xml
from hazardcube.pipeline.model.site_parameters import GIVEN
from hazardcube.pipeline.problems import InputError, listed, warn

NO_VALUE = -999.0
NO_VS30 = "none"  # the ground is described otherwise, and no model may read Vs30
_FARTHEST_FROM_SEA_LEVEL_KM = 12.0
_COLUMNS = {
    **PLACE_COLUMNS,
    "vs30": with_units(["vs30"], "m/s", "m/sec", "mps"),
    "vs30_measured": ("vs30type",),
    "z1pt0": with_units(["z1pt0", "z1p0", "z1.0"], "m"),
    "z2pt5": with_units(["z2pt5", "z2p5", "z2.5"], "km"),
    "backarc": (),
    "name": ("site", "city", "custom_site_id"),
}


def _several(path: Path) -> list[Path]:
    """The files, if the path ends in a list of them, as a job.ini's site_model_file may."""
    for folder in () if path.exists() else path.parents:
        files = [folder / name for name in path.relative_to(folder).as_posix().split()]
        if len(files) > 1 and all(file.is_file() for file in files):
            return files
    return []


def is_site_raster(path: Path) -> bool:
    return not _several(path) and is_raster(path)


def _joined(path: Path, tables: list[Table]) -> Table:
    first, rows = tables[0], []
    for table in tables:
        if sorted(table.header) != sorted(first.header):
            raise InputError(f"{table.path}: its columns are not those of {first.path.name}.")
        order = [table.header.index(title) for title in first.header]
        rows += [[row[i] if i < len(row) else "" for i in order] for row in table.rows]
    return replace(first, path=path, rows=rows, lines=[n for t in tables for n in t.lines])


def read_site_table(
    path: Path, options: FileOptions, z: str = "depth", top_only: bool = False
) -> Table:
    """`z` is what the third column gives, in a table with no header or with that of x, y and z."""
    if files := _several(path):
        return _joined(path, [read_site_table(file, options, z, top_only) for file in files])
    if path.suffix.lower() == ".xml":
        sites = [site.attrib for site in read_xml(path).iter("site")]
        if not sites:
            raise InputError(f"{path}: this is not an NRML site model: it has no <site>.")
        if odd := {site.get("vs30Type", "inferred") for site in sites} - {"measured", "inferred"}:
            warn(f"{path.name}: vs30Type {listed(sorted(odd))} is inferred, as in OpenQuake.")
        sites = [s | {"vs30Type": "inferred"} if s.get("vs30Type") in odd else s for s in sites]
        header = list(dict.fromkeys(key for site in sites for key in site))
        rows = [[site.get(key, "") for key in header] for site in sites]
        table = Table(path, header, rows, list(range(1, len(rows) + 1)), _COLUMNS, options)
    else:
        table = read_table(
            path, {**_COLUMNS, "x": (), "y": ()}, options, ("lon", "lat", z), top_only
        )
        if not table.has("lon") and not table.has("lat"):
            table = table.retitled({"x": "lon", "y": "lat"})
        if z != "depth" and not table.has(z):
            table = table.retitled({"z": z})
    if table.has("depth"):
        table.require(
            ~(abs(table.numbers("depth", allow_empty=True)) > _FARTHEST_FROM_SEA_LEVEL_KM),
            "a site's depth is in km below sea level. If the column is Vs30, add the header "
            "lon,lat,vs30.",
        )
    if unused := table.other_columns([*_COLUMNS, *GIVEN, "id", "site_id"]):
        needed = {name: _COLUMNS[name] for name in ("vs30", "z1pt0", "z2pt5")}
        table.refuse_lookalikes(unused, needed | {"z1pt0": (*needed["z1pt0"], "z1")})
        warn(f"{path.name}: these are no site properties, and are not used: {listed(unused, 12)}.")
    return table
