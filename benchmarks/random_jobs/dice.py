"""Random choices that go by name, so that changing one of a job's choices leaves the others."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

Option = TypeVar("Option")


@dataclass(frozen=True)
class Dice:
    """Each choice has a plain outcome, which it takes if its name or a parent's is in `plain`."""

    seed: int
    plain: frozenset[str] = frozenset()
    path: str = ""
    made: dict[str, str] = field(default_factory=dict)  # the choices that were not plain
    quirks: set[str] = field(default_factory=set)  # the known differences that were allowed

    def __truediv__(self, name: object) -> "Dice":
        return replace(self, path=f"{self.path}{name}/")

    def _share(self, name: str) -> float:
        digest = hashlib.sha256(f"{self.seed} {self.path}{name}".encode()).digest()
        return (int.from_bytes(digest[:6], "big") + 0.5) / 2**48

    def _is_plain(self, name: str) -> bool:
        return any(f"{self.path}{name}/".startswith(f"{each}/") for each in self.plain)

    def pick(self, name: str, options: Iterable[Option] | Mapping[Option, float]) -> Option:
        """The first is the plain one. A mapping gives weights.

        Each option draws its own lot, so a new one changes only the jobs in which it wins.
        """
        weights = options if isinstance(options, Mapping) else dict.fromkeys(options, 1.0)
        labels = {option: getattr(option, "__name__", str(option)) for option in weights}
        first = next(iter(weights))
        if self._is_plain(name):
            return first
        won = max(weights, key=lambda o: math.log(self._share(f"{name}={labels[o]}")) / weights[o])
        if won != first:
            self.made[self.path + name] = labels[won]
        return won

    def chance(self, name: str, probability: float) -> bool:
        return self.pick(name, {False: 1.0 - probability, True: probability})

    def allows(self, quirk: str) -> bool:
        """Asked where a job is about to meet a known difference. It does, unless made plain."""
        if quirk in self.plain:
            return False
        self.quirks.add(quirk)
        return True

    def number(self, name: str, low: float, high: float, decimals: int = 2) -> float:
        """Shrinking leaves numbers alone."""
        return round(low + (high - low) * self._share(name), decimals)

    def weights(self, name: str, count: int) -> list[float]:
        shares = [self.number(f"{name}{index}", 1.0, 4.0) for index in range(count)]
        others = [round(share / sum(shares), 2) for share in shares[1:]]
        return [round(1.0 - sum(others), 2), *others]
