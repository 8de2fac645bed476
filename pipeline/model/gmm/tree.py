"""The ground-motion side of the logic tree: weighted models for each tectonic region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.gmm.model import LN_MEDIAN, SIGMA
from hazardcube.pipeline.model.gmm.bound import BoundModel, SiteBatches, Wrapper

LN_NO_MOTION = -50.0


@dataclass(frozen=True, eq=False)
class WeightedModels:
    """Models that share a name are the parts of a mixture, which is one branch of the tree."""

    models: tuple[BoundModel, ...]
    weights_by_im: Array  # [model, im]

    @classmethod
    def alone(cls, model: BoundModel) -> "WeightedModels":
        return cls((model,), np.ones((1, len(model.ims))))

    @property
    def inputs(self) -> set[str]:
        return {name for model in self.models for name in model.about.inputs}

    @cached_property
    def differ_by_im(self) -> bool:
        return bool((self.weights_by_im != self.weights_by_im[:, :1]).any())

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """Those that all IMs share. Take them from `spliced`, which always has such."""
        assert not self.differ_by_im
        return tuple(self.weights_by_im[:, 0].tolist())

    @cached_property
    def spliced(self) -> "WeightedModels":
        """Models with the same mean at every IM, whose weights do not differ by IM.

        Lay each IM's weights end to end on [0, 1]. Between any two neighbouring ends, each IM has
        one model, and those together are a spliced model.
        """
        if not self.differ_by_im:
            return self
        ends = np.cumsum(self.weights_by_im, axis=0).round(12)
        edges = np.unique(np.append(ends, 0.0))
        models = []
        for middle in (edges[:-1] + edges[1:]) / 2.0:
            slots = (ends < middle).sum(axis=0)
            parts = [(self.models[slot], slots == slot) for slot in np.unique(slots)]
            first = parts[0][0]
            inputs = tuple(sorted({name for model, _ in parts for name in model.about.inputs}))
            about = replace(first.about, inputs=inputs)
            models.append(replace(first, about=about, evaluator=_Spliced(parts)))
        return WeightedModels(tuple(models), np.outer(np.diff(edges), np.ones(ends.shape[1])))

    @cached_property
    def branch_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(model.name for model in self.models))

    @property
    def has_mixtures(self) -> bool:
        return len(self.branch_names) < len(self.models)

    @cached_property
    def _belongs(self) -> Array:
        return np.array([[m.name == name for m in self.models] for name in self.branch_names])

    @cached_property
    def branch_weights(self) -> Array:
        """`[branch, im]`."""
        return self._belongs @ self.weights_by_im

    def by_branch(self, rates: Array) -> Array:
        """From `[..., model, value]` to `[..., branch, value]`."""
        if not self.has_mixtures:
            return rates
        shares = self._belongs * self.weights_by_im.sum(axis=1)
        shares /= shares.sum(axis=1, keepdims=True)
        return np.einsum("bm,...mv->...bv", shares, rates)

    def mixed(self, values: Array, axis: int) -> Array:
        """Each part of a mixture takes the whole one's values. They run by model from `axis` on."""
        if not self.has_mixtures:
            return values
        whole = self.by_branch(values.reshape(*values.shape[:axis], len(self.models), -1))
        return (
            whole[..., self._belongs.argmax(axis=0), :].reshape(values.shape).astype(values.dtype)
        )

    def labelled_weights(self) -> dict[str, float]:
        """For showing: where weights differ by IM, their mean."""
        columns = self.branch_weights if self.differ_by_im else self.branch_weights[:, :1]
        return {name: float(row.mean()) for name, row in zip(self.branch_names, columns)}


@dataclass(frozen=True, eq=False)
class _Spliced:
    parts: list[tuple[BoundModel, Array]]  # each model, and the IMs that it gives

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        for model, own in self.parts:
            out[:, own] = model.evaluate(batch, count, conditions)[:, own]
        return 0.0  # they have checked themselves

    @property
    def is_slow(self) -> bool:
        return any(model.is_slow for model, _ in self.parts)

    @property
    def extra_seconds(self) -> float:
        return sum(model.extra_seconds for model, _ in self.parts)

    def together(self, sites: SiteBatches, ims: int) -> Array:
        batches, grounds = zip(*sites)
        out = np.empty((2, ims, sum(batch.shape[1] for batch in batches)), np.float32)
        for model, own in self.parts:
            out[:, own] = np.concatenate(model.at_sites(batches, grounds), axis=2)[:, own]
        return out


@dataclass(frozen=True, eq=False)
class _AtSomeIms(Wrapper):
    rows: list[int]

    def __call__(self, batch: Array, count: int, conditions: Array, out: Array) -> float:
        own = np.empty((len(out), len(self.rows), count), np.float32)
        checksum = self.evaluator(batch, count, conditions, own)
        self._pad(own, out)
        return checksum

    def together(self, sites: SiteBatches, ims: int) -> Array:
        own = super().together(sites, len(self.rows))
        self._pad(own, out := np.empty((len(own), ims, own.shape[2]), np.float32))
        return out

    def _pad(self, own: Array, out: Array) -> None:
        out[LN_MEDIAN], out[SIGMA:] = LN_NO_MOTION, 1.0
        out[:, self.rows] = own


def padded_to(model: BoundModel, ims: Sequence[str]) -> BoundModel:
    """The model, with no motion at those of `ims` that it is not bound to."""
    if len(model.ims) == len(ims):
        return model
    rows = [ims.index(im) for im in model.ims]
    return replace(model, ims=tuple(ims), evaluator=_AtSomeIms(model.evaluator, rows))
