"""Long tables that hold nothing but numbers, as site models of millions of rows do.

As lists of strings, their cells would take ten times the memory and the time.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PLAIN_BYTES = b"0123456789.,+-eE\r\n"


def is_plain(content: bytes) -> bool:
    return not content.translate(None, _PLAIN_BYTES)


class NumberRows(Sequence[list[str]]):
    """Lines that are split into cells only on demand. `values` are `[row, column]`."""

    def __init__(self, lines: list[str], values: NDArray) -> None:
        self._lines, self.values = lines, values

    @classmethod
    def of(cls, text: str, width: int) -> "NumberRows | None":
        """None unless every line is `width` finite numbers, with commas between them."""
        if not text.strip() or not is_plain(text.encode(errors="replace")):
            return None
        lines = text.rstrip("\n").split("\n")
        try:
            values = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
        except ValueError:
            return None
        is_whole = values.shape == (len(lines), width) and np.isfinite(values).all()
        return cls(lines, values) if is_whole else None

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[list[str]]:
        return (line.split(",") for line in self._lines)

    def __getitem__(self, at: Any) -> Any:
        lines = self._lines[at]
        return [line.split(",") for line in lines] if isinstance(at, slice) else lines.split(",")
