"""A job.ini's `reqv_file`, as OpenQuake 3.26's classical calculator takes it.

It makes the ruptures of points and areas into points. It then leaves the tables of equivalent
distances unread.
"""

from hazardcube.pipeline.openquake.options import Options
from hazardcube.pipeline.problems import InputError, listed, warn


def point_ruptures(options: Options) -> dict[str, list[str]]:
    """Keys for each of the job's [[sources]]."""
    files: dict[str, str] = {}
    for key in ("reqv_file", "reqv_hdf5"):
        if options.left.get(key):
            if not isinstance(given := options.literal(key), dict):
                raise InputError(f'{options.path}: write {key} as {{"region": "file.hdf5"}}.')
            files |= {str(region): str(file) for region, file in given.items()}
    # The older form is a [reqv] section, whose keys are the regions.
    for key in options.keys_in("reqv"):
        if options.left.get(key, "").endswith(".hdf5"):
            files[key] = options.text(key)
    spared = options.text("reqv_ignore_sources").replace(",", " ").split()
    if not files:
        return {}
    warn(
        f"{options.path.name}: as in OpenQuake 3.26, the point and area sources of "
        f"{listed(files)} have ruptures of no size, and the tables of equivalent distances are "
        "not applied. That lowers the hazard near them. Remove reqv to keep the ruptures' size."
    )
    return {"point_ruptures_in": list(files), "point_ruptures_except": spared}
