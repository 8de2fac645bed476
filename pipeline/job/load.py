"""From what the user names as JOB, and their overrides, to a checked `Job`."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hazardcube.pipeline.files.section import validated
from hazardcube.pipeline.files.toml import read_toml
from hazardcube.pipeline.job.schema import Job
from hazardcube.pipeline.job.studies import bundled_studies
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.problems import InputError, Problems, suggestion


def find_job(job: str | os.PathLike[str]) -> Path:
    """A job file, a folder that holds one, or the name of a bundled study."""
    path, studies = Path(job).expanduser(), bundled_studies()
    for candidate in (path, path / "job.toml", path / "job.ini"):
        if candidate.is_file():
            return candidate
    if str(job) in studies:
        return studies[str(job)] / "job.toml"
    hint = "" if path.suffix else suggestion(str(job), studies)
    raise InputError(f"{job}: no such job file or bundled study.{hint}")


def _key_parts(key: str) -> list[str]:
    try:
        nested: Any = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        raise InputError(f"cannot set '{key}': write the key as in TOML, table.key.") from None
    parts = []
    while isinstance(nested, dict):
        part, nested = next(iter(nested.items()))
        parts.append(part)
    return parts


def _override(settings: dict[str, Any], key: str, value: Any) -> None:
    parts = _key_parts(key)
    node: Any = settings
    for depth, part in enumerate(parts, 1):
        index: Any = part
        if isinstance(node, list) and part.isdecimal() and 1 <= int(part) <= len(node):
            index = int(part) - 1
        elif not isinstance(node, dict):
            remedy = f"name an entry from 1 to {len(node)}" if isinstance(node, list) else None
            raise InputError(
                f"cannot set '{key}': '{'.'.join(parts[: depth - 1])}' is not a table; "
                f"{remedy or 'set it whole'}."
            )
        if depth == len(parts):
            node[index] = os.fspath(value) if isinstance(value, os.PathLike) else value
        else:
            node = node[index] if isinstance(node, list) else node.setdefault(index, {})


def _include(settings: dict[str, Any], folder: Path, name: str) -> None:
    """Add the [gmm] and [models] tables of another file, such as a ranking's logic tree."""
    path = folder / name
    for table, entries in read_toml(path).items():
        own = settings.setdefault(table, {})
        if table not in ("gmm", "models") or not all(isinstance(t, dict) for t in (entries, own)):
            raise InputError(f"{path}: an included file holds [gmm] and [models], not '{table}'.")
        for key, entry in entries.items():
            if region_key(key) in map(region_key, own):
                raise InputError(f"{path}: [{table}.{key}] is in the job already. Keep one.")
            if table == "models" and isinstance(entry, dict):
                for file in entry.keys() & {"coefficients", "table"}:
                    entry[file] = (Path(name).parent / str(entry[file])).as_posix()
            own[key] = entry


def load_job(
    job: str | os.PathLike[str], overrides: Mapping[str, Any], unsupported: Problems
) -> Job:
    """What an OpenQuake job asks for and we lack goes into `unsupported`, to be told later."""
    path = find_job(job)
    own_sites = None
    if path.suffix.lower() == ".ini":
        from hazardcube.pipeline.openquake.job_ini import translate_job

        settings = translate_job(path, unsupported)
        own_sites = settings.get("grid") or settings["sites"]
    else:
        settings = read_toml(path)
    for key, value in overrides.items():
        _override(settings, key, value)
    # Sites that an override gives replace the job's own, of whichever kind.
    for given, other in (("grid", "sites"), ("sites", "grid")):
        if given in overrides and other not in overrides:
            settings.pop(other, None)
            if own_sites and isinstance(settings[given], dict):
                from hazardcube.pipeline.openquake.sites import on_the_same_ground

                settings[given] = on_the_same_ground(settings[given], own_sites, path.parent)
    included = settings.get("include")
    for name in included if isinstance(included, list) else []:
        _include(settings, path.parent, str(name))
    checked = validated(Job, settings, str(path))
    for table in ("grid", "sites"):
        is_set = f"{table}.vs30" in overrides and f"{table}.vs30_override" not in overrides
        if is_set and len(checked.site_settings.vs30_override) == 1:
            raise InputError(
                f"cannot set '{table}.vs30': the job overrides every site's Vs30. Set "
                f"{table}.vs30_override = [] too."
            )
    checked._file = path
    return checked
