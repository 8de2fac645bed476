"""How kernels are compiled, and where the machine code is kept.

Numba judges a cached kernel by its own file alone, and would keep using it after a function that
it inlines has changed. So each module's cache folder is named by a digest of its source and of
every kernel module that it imports. The folders are the user's, as installs may be read-only.
"""

import atexit
import functools
import hashlib
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_SETTING_FOLDER = threading.Lock()
_PACKAGE = "hazardcube.kernels"
_ROOT = Path(__file__).parent
_IMPORT = re.compile(rf"^from ({re.escape(_PACKAGE)}[\w.]*) import", re.MULTILINE)
# Fast maths short of assuming finite values: a NaN must reach the checks that look for it.
_FAST_MATHS = {"contract", "arcp", "nsz", "reassoc"}
_OPTIONS = {"fastmath": _FAST_MATHS, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _source_digest(module: str) -> str:
    source = _ROOT.joinpath(*module.split(".")[2:]).with_suffix(".py").read_text(encoding="utf-8")
    imported = [_source_digest(name) for name in _IMPORT.findall(source)]
    versions = [numba.__version__, np.__version__]
    return hashlib.sha256("".join([source, *imported, *versions]).encode()).hexdigest()


@functools.cache
def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("HAZARDCUBE_CACHE") or Path(home) / "hazardcube") / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="hazardcube-kernels-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def compile_kernel(function: Function, *modules: str) -> Function:
    """Compile `function` on first use, cached until the source of one of `modules` changes."""
    digest = hashlib.sha256("".join(map(_source_digest, modules)).encode()).hexdigest()[:16]
    with _SETTING_FOLDER:  # Numba takes the folder from a global, as the function is wrapped
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_root() / digest)
        try:
            return cast(Function, numba.njit(function, cache=True, nogil=True, **_OPTIONS))
        finally:
            numba.config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """A function that Python calls: compiled, cached on disk, and free of the GIL."""
    return compile_kernel(function, function.__module__)


def subroutine(function: Function) -> Function:
    """A helper that only kernels call, and that is large or allocates arrays.

    It compiles sooner than a kernel, with no copy for each constant. Python runs it uncompiled.
    """
    register_jitable(**_OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    """A helper that is inlined into kernels, so that loops around it can vectorise.

    It may not allocate arrays, and so spends no time counting references to those that it is
    passed. It stays a plain function when Python calls it.
    """
    register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)
    return function
