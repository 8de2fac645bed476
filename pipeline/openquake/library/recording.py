"""A model of the library, run on stand-ins for the scenarios so that its arithmetic is recorded."""

import sys
from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from hazardcube.pipeline.model.gmm.recording.evaluator import Recordable
from hazardcube.pipeline.model.gmm.recording.tape import refuse
from hazardcube.pipeline.openquake.library.adapter import Adapter, their_columns
from hazardcube.pipeline.openquake.library.installed import imported
from hazardcube.pipeline.openquake.library.instances import new_instance

_MODELS_PACKAGE = "openquake.hazardlib.gsim"


class _Context:
    """Stands in for the record array that a model is given."""

    _columns: dict[str, Any]

    def __init__(self, columns: dict[str, Any]) -> None:
        vars(self).update(_columns=columns, dtype=SimpleNamespace(names=tuple(columns)))

    def __getattr__(self, name: str) -> Any:
        if name in self._columns:
            return self._columns[name]
        if name == "sids":  # only ever asked for its length
            return np.arange(len(self))
        if hasattr(np.recarray, name) and not name.startswith("__"):
            refuse(f"the context's {name}")
        raise AttributeError(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._columns:
            self._columns[name][...] = value
        else:
            vars(self)[name] = value

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._columns[key]
        return _Context({name: column[key] for name, column in self._columns.items()})

    def __setitem__(self, name: str, value: Any) -> None:
        self._columns[name][...] = value

    def __len__(self) -> int:
        return len(self._columns["mag"])

    def __iter__(self) -> Any:
        refuse("a loop over the scenarios")

    def copy(self, *_: Any) -> "_Context":
        return _Context({name: column.copy() for name, column in self._columns.items()})

    __copy__ = __deepcopy__ = copy


def _fill(adapter: Adapter, inputs: Mapping[str, Any], out: Any, part: slice) -> None:
    # An instance of its own, as a model may keep what it is given.
    instance = new_instance(adapter.name, adapter.parameters)
    ims = [imported().im_from(im) for im in adapter.ims[part]]
    instance.compute(_Context(their_columns(inputs)), ims, *out)


def recordable(adapter: Adapter) -> Recordable:
    modules = [each for name, each in list(sys.modules.items()) if name.startswith(_MODELS_PACKAGE)]
    namespaces = [vars(module) for module in modules]
    return Recordable(
        partial(_fill, adapter), namespaces, adapter.site_parameters, adapter.by_magnitude
    )
