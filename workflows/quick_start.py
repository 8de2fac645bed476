"""Sparing a run what its libraries load for uses that it does not have.

These change the whole process, so only the command line may call them.
"""

import ctypes
import gc
import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType, SimpleNamespace
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # options of mallopt


def _module_for_globals(name: str) -> ModuleType:
    """Numba imports each cached function's module for its globals, which only object mode reads.

    Those that stand in for NumPy's functions would bring SciPy with them.
    """
    is_spared = name.startswith("numba.np.") and name not in sys.modules
    return importlib.import_module("numba.np" if is_spared else name)


def load_kernels_without_the_compiler() -> None:
    """Numba imports all that it could compile, and SciPy, before it so much as looks in its cache.

    Cached code needs only its runtime. If a kernel must be compiled, the compiler loads the rest.
    """
    from llvmlite.binding import ffi
    from numba.core import environment
    from numba.core.caching import Cache
    from numba.core.runtime import rtsys

    usual = Cache.load_overload

    def load_overload(cache: Any, signature: Any, context: Any) -> Any:
        with suppress(AttributeError, OSError):  # Numba's internals may change
            if cache._py_func.__module__.startswith("hazardcube.kernels."):
                rtsys.initialize(context)
                return cache._load_overload(signature, context)
        return usual(cache, signature, context)

    Cache.load_overload = load_overload
    with suppress(AttributeError):  # these time each of thousands of calls to LLVM, for profilers
        ffi.lib._lock._cblist.clear()
    environment.importlib = SimpleNamespace(
        **vars(importlib) | {"import_module": _module_for_globals}
    )


@contextmanager
def without_collecting() -> Iterator[None]:
    """Importing and planning make a great many objects that stay: searching them only slows it."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000, *usual[1:])
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


def keep_freed_memory() -> None:
    """glibc hands each large array back to the system, which must then clear it for the next."""
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        option(_TRIM_THRESHOLD, 64_000_000)
        option(_MMAP_THRESHOLD, 16_000_000)


def _import_rasterio() -> None:
    # It imports boto3, if that is installed, for rasters in the cloud. Ours are made in memory.
    if is_kept_out := "boto3" not in sys.modules:
        sys.modules["boto3"] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):  # the exports will tell of it
            import rasterio  # noqa: F401
    finally:
        if is_kept_out:
            del sys.modules["boto3"]


def import_rasterio_meanwhile() -> None:
    """While kernels, which need no GIL, are at work."""
    sys.setswitchinterval(0.0005)  # or a tile would wait 5 ms for the GIL after each kernel
    threading.Thread(target=_import_rasterio).start()
