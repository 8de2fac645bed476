"""The models of an OpenQuake that the user has installed."""

from hazardcube.pipeline.openquake.library.binding import bind_library, site_parameters
from hazardcube.pipeline.openquake.library.installed import INSTALL, is_installed, library_names

__all__ = ["INSTALL", "bind_library", "is_installed", "library_names", "site_parameters"]
