"""`report`, as Python, the command line and every run call it."""

import json
import os
from pathlib import Path
from string import Template
from typing import Any

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.products.exports.classes import FLAG_COLOURS
from hazardcube.pipeline.products.exports.layers import FLAG_MEANINGS
from hazardcube.pipeline.products.reporting import sections
from hazardcube.pipeline.products.reporting.basemap import basemap_around
from hazardcube.pipeline.products.reporting.content import content_of, extent_of, script_json

REPORT, SOURCES = "report.html", "report-sources.json"
MOST_BYTES = 9_800_000
_SCRIPTS = ("data.js", "map.js", "chart.js", "site.js", "page.js")


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _sources(cube: Cube, folder: Folder) -> dict[str, Any] | None:
    """None unless the file beside the cube is from the same run."""
    try:
        sources = json.loads(folder.read(SOURCES) or b"")
        return sources if sources["fingerprint"] == cube.attrs["fingerprint"] else None
    except (ValueError, KeyError, TypeError):
        return None


def write_report(cube: Cube, folder: Folder) -> None:
    """Into `folder`, from which it takes the sources and the pictures."""
    sources = _sources(cube, folder)
    backdrop = {
        "basemap": basemap_around(*extent_of(cube)),
        "shapes": sources["shapes"] if sources else [],
        "flagColours": FLAG_COLOURS,
        "flagMeanings": FLAG_MEANINGS,
    }
    parts = {
        "title": sections.text(cube.attrs["title"] or "Seismic hazard"),
        "sections": sections.warnings_section(cube)
        + sections.sources_section(sources)
        + sections.trial_section(folder)
        + sections.picture_sections(folder)
        + sections.provenance_section(cube),
        "style": _asset("page.css"),
        "script": "\n".join(map(_asset, _SCRIPTS)),
        "backdrop": script_json(backdrop),
    }
    # The maps and curves get the room that all else leaves.
    taken = sum(len(part.encode(errors="replace")) for part in parts.values())
    content, script = content_of(cube, MOST_BYTES - taken)
    page = Template(_asset("page.html")).substitute(
        parts,
        headline=sections.headline(cube, content["sites"]["count"]),
        thinning=sections.thinning(cube, content),
        content=script,
    )
    folder.write(REPORT, page.encode(errors="replace"))


def report(result: str | os.PathLike[str]) -> str:
    """Write `report.html` beside a finished run's cube, and return its path."""
    cube = Cube.finished(result)
    write_report(cube, cube.folder.parent)
    return str(cube.folder.parent / REPORT)
