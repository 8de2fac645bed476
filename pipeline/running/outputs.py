"""What every run writes beside its cube."""

import json
from pathlib import Path
from typing import Any

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.disk import write_whole
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.job.plan import Plan
from hazardcube.pipeline.products.exports.files import EXPORTS
from hazardcube.pipeline.products.exports.layers import Selection, layers_of
from hazardcube.pipeline.products.exports.project import PROJECT, SOURCE_SHAPES, Project
from hazardcube.pipeline.products.exports.site_table import write_site_table
from hazardcube.pipeline.products.reporting.api import REPORT, SOURCES, write_report
from hazardcube.pipeline.products.reporting.sources import describe_sources

# All that a run may write there, and so all that replacing a result removes.
STANDARD_OUTPUTS = (
    "geotiff",
    "maps.csv",
    "catalogue",
    "synthetic-catalogue.csv",
    "ruling-models.csv",
    "ruling-models.png",
    "ruling-source",
    "risk-targeted",
    EXPORTS,
    SOURCE_SHAPES,
    PROJECT,
    SOURCES,
    REPORT,
)


def _write_method_files(method: Any, folder: Path) -> None:
    if method.name == "monte-carlo" and method.settings.save_catalogue:
        from hazardcube.pipeline.products.synthetic_catalogue import CATALOGUE_NAME, save_catalogue

        save_catalogue(method.synthetic_sources(), folder / CATALOGUE_NAME)
    if method.name == "fuzzy" and method.cells:
        from hazardcube.pipeline.products.ruling_models import draw_cells, write_cell_table

        write_cell_table(method.cells, folder / "ruling-models.csv")
        draw_cells(method.cells, folder / "ruling-models.png")


def write_maps(cube: Cube, plan: Plan, folder: Path, threads: int) -> None:
    project = Project(cube)
    layers = map(project.add, layers_of(cube, Selection.standard(cube)))
    if cube.spacing:
        from hazardcube.pipeline.products.exports.frame import grid_frame
        from hazardcube.pipeline.products.exports.geotiff import tags_of, write_geotiffs

        write_geotiffs(layers, grid_frame(cube), tags_of(cube), folder / "geotiff", threads)
    else:
        write_site_table(cube, layers, folder / "maps.csv")
    project.write(plan.calc.tree.mean_sources, folder)


def write_report_and_its_pictures(cube: Cube, plan: Plan, folder: Path) -> None:
    _write_method_files(plan.method, folder)
    if "ruling_source" in cube:
        from hazardcube.pipeline.products.design.ruling_pictures import draw_rulers

        draw_rulers(cube, folder / "ruling-source")
    if plan.derived:
        plan.derived.write_files(folder / "catalogue")
    if plan.trial:
        from hazardcube.pipeline.products.trial import write_for_report

        write_for_report(plan.trial, folder / "catalogue")
    sources = describe_sources(plan.calc, by_cell=bool(getattr(plan.method, "cells", None)))
    write_whole(folder / SOURCES, json.dumps({"fingerprint": plan.fingerprint} | sources).encode())
    write_report(cube, Folder(folder))
