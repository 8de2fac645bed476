"""The forks of a logic tree, and the paths through them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

SKIPPED = -1  # in place of a branch, at a fork that the path does not come to
Path = tuple[int, ...]
Branch = tuple[str, int]  # a fork's name, and the position of one of its branches


@dataclass(frozen=True)
class Choice:
    """One fork. With `after`, only the paths that took one of those branches come to it."""

    name: str
    labels: tuple[str, ...]
    weights: tuple[float, ...]
    after: tuple[Branch, ...] = ()

    def branches(self, taken: Mapping[str, int], through: Branch | None) -> list[tuple[int, float]]:
        """The ways on from the branches `taken` at earlier forks, with their weights."""
        is_reached = not self.after or any(taken.get(name) == n for name, n in self.after)
        ways = list(enumerate(self.weights)) if is_reached else [(SKIPPED, 1.0)]
        if through and through[0] == self.name:
            return [way for way in ways if way[0] == through[1]]
        return ways


def with_ancestors(names: Iterable[str], choices: Sequence[Choice]) -> tuple[Choice, ...]:
    """Those forks, and all that decide whether a path comes to them, in the tree's order."""
    needed = set(names)
    for choice in reversed(choices):
        if choice.name in needed:
            needed |= {name for name, _ in choice.after}
    return tuple(choice for choice in choices if choice.name in needed)


def can_meet(name: str, branch: Branch | None, choices: Sequence[Choice]) -> bool:
    """False if every way to the fork `name` is by a rival of `branch`."""
    if branch is None:
        return True
    open_forks: set[str] = set()
    for choice in choices:
        ways = (
            way in open_forks and (way != branch[0] or n == branch[1]) for way, n in choice.after
        )
        if not choice.after or any(ways):
            open_forks.add(choice.name)
    return name in open_forks


def weighted_paths(choices: Sequence[Choice], through: Branch | None = None) -> dict[Path, float]:
    """All paths, or those that take the branch `through`."""
    names = [choice.name for choice in choices]
    paths: dict[Path, float] = {(): 1.0}
    for choice in choices:
        paths = {
            (*path, branch): so_far * weight
            for path, so_far in paths.items()
            for branch, weight in choice.branches(dict(zip(names, path)), through)
        }
    return paths


def path_count(choices: Sequence[Choice], through: Branch | None = None) -> int:
    """Paths are told apart only by the branches that later forks ask about."""
    last_asked = {branch: fork for fork, choice in enumerate(choices) for branch in choice.after}
    counts: Counter[tuple[Branch, ...]] = Counter({(): 1})
    for fork, choice in enumerate(choices):
        before, counts = counts, Counter()
        for taken, count in before.items():
            for branch, _ in choice.branches(dict(taken), through):
                now = (*taken, (choice.name, branch))
                counts[tuple(each for each in now if last_asked.get(each, -1) > fork)] += count
    return counts.total()
