"""The parts of a report that are plain HTML. Every text from a user is escaped here."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.products.exports.files import EXPORTS

MOST_PICTURE_BYTES = 2_500_000
TRIAL, TRIAL_PLOT = "test.json", "test.png"
_MOST_ITEMS = 200
_LONGEST_TEXT = 1_000
_LONGEST_JOB = 30_000
_METHODS = {"classical": "Classical", "monte-carlo": "Monte Carlo", "fuzzy": "Fuzzy"}
_PLURALS = {"points": "sets of points", "area": "areas", "fault": "faults", "disc": "discs"}


def text(value: Any, most: int = _LONGEST_TEXT) -> str:
    whole = str(value)
    return escape(whole if len(whole) <= most else f"{whole[:most]}… (cut short)")


def _section(name: str, title: str, body: str) -> str:
    return f'<section id="{name}" class="card"><h2>{title}</h2>{body}</section>'


def _note(words: str) -> str:
    return f'<p class="note">{text(words)}</p>'


def _table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    head = "".join(f"<th>{title}</th>" for title in titles)
    cells = ("".join(f'<td dir="auto">{text(cell)}</td>' for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<div class="scroll"><table><thead><tr>{head}</thead><tbody>{body}</table></div>'


def _rest(count: int, what: str) -> str:
    more = count - _MOST_ITEMS
    return _note(f"{more:,} more {what} are in the cube's attributes.") if more > 0 else ""


def headline(cube: Cube, sites: int) -> str:
    facts = [f"{_METHODS[cube.attrs['method']]} method", f"{sites:,} site{'s' * (sites > 1)}"]
    if cube.spacing:
        facts.append(" × ".join(dict.fromkeys(f"{step:.4g}°" for step in cube.spacing)) + " cells")
    if "years" in cube.attrs:
        facts.append(f"{cube.attrs['years']:,.0f} simulated years")
    if "equivalent_rate_years" in cube.attrs:
        years = cube.attrs["equivalent_rate_years"]
        facts.append(f"not Poisson: rates hold for a span of {years:g} year{'s' * (years != 1)}")
    if "ground_meaning" in cube.attrs:
        facts.append("amplified to soil: Vs30 is the rock's")
    if "numerical_error_percent" in cube.attrs:
        error, sampled = (cube.attrs[f"numerical_error_{key}"] for key in ("percent", "sites"))
        facts.append(f"numerical error {error:.2g}% at {sampled} checked site{'s' * (sampled > 1)}")
    chips = "".join(f"<span>{text(fact)}</span>" for fact in facts)
    count = len(cube.warnings)
    return chips + f'<a href="#warnings">{count} warning{"s" * (count > 1)}</a>' * bool(count)


def thinning(cube: Cube, content: dict[str, Any]) -> str:
    sites, curves, notes = content["sites"], content["curves"]["count"], []
    if sites["stride"] > 1:
        step = sites["stride"]
        which = f"one cell of each {step} × {step} block" if cube.spacing else f"one site in {step}"
        notes.append(
            f"The maps show {which}: {sites['shown']:,} of the {sites['count']:,} sites. Peaks "
            "and flagged sites can fall between them."
        )
    if curves < sites["shown"]:
        notes.append(f"Curves are kept for {curves:,} sites, and the nearest is drawn.")
    if len(content["periods"]) < len(cube.return_periods):
        notes.append(f"{len(content['periods'])} of the return periods are shown.")
    words = (
        f"Thinned to keep this file small. {' '.join(notes)} The cube and its exports are whole."
    )
    return f'<p id="thinned" class="notice">{words}</p>' if notes else ""


def warnings_section(cube: Cube) -> str:
    items = "".join(f"<li>{text(warning)}</li>" for warning in cube.warnings[:_MOST_ITEMS])
    body = f"<ul>{items}</ul>" if items else _note("The run gave none.")
    return _section("warnings", "Warnings", body + _rest(len(cube.warnings), "warnings"))


def sources_section(sources: dict[str, Any] | None) -> str:
    if sources is None:
        reason = (
            "The run's list of sources is not beside this cube. Run its job again to restore it."
        )
        return _section("sources", "Sources", _note(reason))
    total = sum(sources["counts"].values())
    kinds = ", ".join(f"{_PLURALS[kind]}: {count:,}" for kind, count in sources["counts"].items())
    words = f"{kinds.capitalize()}. Rates are means over the logic tree; magnitudes, bin centres."
    if len(sources["rows"]) < total:
        words += f" The {len(sources['rows']):,} with the highest rates are listed."
    if sources["drawn"] < total:
        words += f" The map draws {sources['drawn']:,} of them."
    titles = ("Source", "Kind", "Region", "Magnitudes", "Events a year")
    models = _table(("Region", "Model", "Weight"), sources["models"])
    listing = _section("sources", "Sources", _note(words) + _table(titles, sources["rows"]))
    return f'<div class="pair">{listing}{_section("models", "Ground-motion models", models)}</div>'


def _pictures(folder: Folder, inner: str, start: str = "") -> list[str]:
    names = sorted((folder / inner).names())
    return [f"{inner}/{name}" for name in names if name.startswith(start) and name.endswith(".png")]


def trial_card(content: dict[str, Any], picture: bytes | None) -> str:
    body = f"<p><b>{text(content['verdict'])}</b></p>" + "".join(map(_note, content["notes"]))
    if picture:
        source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        body += f'<img alt="The residuals and the tests" style="max-width:100%" src="{source}">'
    table = _table(list(map(text, content["titles"])), content["rows"])
    return _section("tests", "Tests against the catalogue", body + table)


def trial_section(folder: Folder) -> str:
    """Empty unless the run derived its sources."""
    try:
        content = json.loads((folder / "catalogue").read(TRIAL) or b"")
        return trial_card(content, (folder / "catalogue").read(TRIAL_PLOT))
    except (ValueError, KeyError, TypeError):
        return ""


def picture_sections(folder: Folder) -> str:
    plots = sorted(name for name in (folder / "catalogue").names() if name.lower().endswith(".png"))
    groups = {
        ("ruling-models", "Ruling models"): ["ruling-models.png"],
        ("ruling-source", "Ruling source"): _pictures(folder, "ruling-source"),
        ("risk-targeted", "Risk-targeted motion"): _pictures(folder, "risk-targeted"),
        ("scenarios", "Scenarios"): _pictures(folder, EXPORTS, "scenario_"),
        ("conditional-spectra", "Conditional spectra"): _pictures(folder, EXPORTS, "conditional_"),
        ("catalogue", "Catalogue"): [f"catalogue/{name}" for name in plots if name != TRIAL_PLOT],
    }
    sections, room = [], MOST_PICTURE_BYTES
    for (anchor, title), names in groups.items():
        figures, too_large = [], []
        for name in names:
            picture = folder.read(name)
            if picture and len(picture) > room:
                too_large.append(name)
            elif picture:
                room -= len(picture)
                source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
                figures.append(
                    f'<figure><img alt="{text(name)}" src="{source}">'
                    f"<figcaption>{text(name)}</figcaption></figure>"
                )
        body = f'<div class="pictures">{"".join(figures)}</div>' * bool(figures)
        if too_large:
            body += _note(
                f"Left out to keep this file small, but beside it: {', '.join(too_large)}"
            )
        sections += [_section(anchor, title, body)] * bool(body)
    return "".join(sections)


def provenance_section(cube: Cube) -> str:
    keys = (
        "hazardcube_version",
        "kernel_version",
        "format_version",
        "seed",
        "years",
        "rate_meaning",
        "ground_meaning",
        "fingerprint",
    )
    facts = [(key, cube.attrs[key]) for key in keys if key in cube.attrs]
    hashes = list(json.loads(cube.attrs["input_hashes"]).items())
    job = json.dumps(json.loads(cube.attrs["job"]), indent=2, ensure_ascii=False)
    return _section(
        "provenance",
        "Provenance",
        _table(("Attribute", "Value"), facts)
        + _table(("Input file", "SHA-256"), hashes[:_MOST_ITEMS])
        + _rest(len(hashes), "input files")
        + "<details><summary>The job, with its defaults</summary>"
        + f"<pre>{text(job, _LONGEST_JOB)}</pre></details>",
    )
