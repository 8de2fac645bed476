"""Finding and importing the library. No other module imports it."""

import functools
import importlib.util
import inspect
import threading
import warnings
from collections.abc import Iterable
from types import SimpleNamespace

from hazardcube.pipeline.problems import InputError

# The engine's own requirements would replace our Numba, and need a GDAL that few systems have.
INSTALL = (
    "pip install alpha_shapes decorator fiona h3 pyzmq toml && "
    "pip install --no-deps openquake.engine==3.26.2"
)
QUIETLY = threading.RLock()  # the warning filters are shared by all threads


def is_installed() -> bool:
    return bool(importlib.util.find_spec("openquake")) and bool(
        importlib.util.find_spec("openquake.hazardlib")
    )


@functools.cache
def imported() -> SimpleNamespace:
    try:
        with QUIETLY, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            from openquake.baselib import __version__
            from openquake.hazardlib import imt, site
            from openquake.hazardlib.gsim import base
            from openquake.hazardlib.gsim.mgmpe import modifiable_gmpe
    except Exception as error:
        raise InputError(f"OpenQuake cannot be imported: {error!r:.200}. Try: {INSTALL}") from error
    modifiers = [
        name
        for name, function in inspect.getmembers(modifiable_gmpe, inspect.isfunction)
        if function.__module__ == modifiable_gmpe.__name__
        and list(inspect.signature(function).parameters)[:2] == ["ctx", "imt"]
    ]
    return SimpleNamespace(
        version=__version__, im_from=imt.from_string, models=base.registry,
        aliases=base.gsim_aliases, modifiers=modifiers, site_types=site.site_param_dt,
    )  # fmt: skip


def library_names() -> Iterable[str]:
    return imported().models.keys()
