"""The kernels that sum a source's bounds, against plain sums over every choice."""

import numpy as np
import pytest

from hazardcube.kernels.fuzzy.candidates import (
    SPARE,
    ShiftedBins,
    candidate_extremes,
    summed_bin_extremes,
)
from hazardcube.pipeline.hazard.fuzzy.stencils import Stencils

CUTS, VALUES, SCALE = 3, 150, 0.5
SEEDS = pytest.mark.parametrize("seed", range(8))


def terms_for(random, count):
    """Among others' magnitudes. They begin with zeros, and rise but at one."""
    places = np.sort(random.choice(2 * count, count, replace=False))
    shape = 2 * count, 2, random.choice([1, CUTS]), VALUES
    terms = random.random(shape, np.float32).cumsum(axis=0)
    terms[: places[2]] = 0.0
    terms[places[random.integers(count)], ..., random.integers(VALUES)] *= 0.1
    return terms, places, np.broadcast_to(terms[places], (count, 2, CUTS, VALUES))


def padded(rates):
    return np.pad(rates, ((0, 0), (0, 0), (0, SPARE)))


def assert_nested_from(out, lower, upper):
    for found, own, end in zip(out, (lower, upper), (np.minimum, np.maximum)):
        np.testing.assert_allclose(found, SCALE * end.accumulate(own[::-1])[::-1], rtol=1e-5)


@SEEDS
def test_the_extreme_candidate(seed):
    random, count, each = np.random.default_rng(seed), 9, 4
    terms, places, own = terms_for(random, count)
    rates, ends = random.random((2, CUTS * each, count), np.float32), each * np.arange(CUTS + 1)
    out = np.empty((2, CUTS, VALUES), np.float32)
    candidate_extremes(terms, places, SCALE, padded(rates), ends, np.full((2, CUTS), each), out)
    tried = np.einsum("sckm,mscv->sckv", rates.reshape(2, CUTS, each, count), own)
    assert_nested_from(out, tried[0].min(axis=1), tried[1].max(axis=1))


@SEEDS
def test_each_bin_at_its_own_extreme(seed):
    random, count, bins = np.random.default_rng(seed), 20, np.arange(3, 17)
    terms, places, own = terms_for(random, count)
    offsets = [np.arange(-width, width + 1) for width in (3, 1, 0)]
    firsts, weights, _ = Stencils.of(np.add.outer(np.hstack(offsets), bins), np.arange(count))
    rates = random.random((2, CUTS, len(bins)), np.float32).round(1)
    ends, out = np.cumsum([0, *map(len, offsets)]), np.empty((2, 2, CUTS, VALUES), np.float32)
    rows, both = places[firsts[..., None] + np.arange(4)], np.array([rates, SCALE * rates])
    shifted = ShiftedBins(both, ends, np.array([rows] * 2), np.array([weights] * 2))
    summed_bin_extremes(terms, shifted, out)

    def plain(side, end):
        return [
            rates[side, cut] @ end(own[np.add.outer(some, bins), side, cut], axis=0)
            for cut, some in enumerate(offsets)
        ]

    for own_out in (SCALE * out[0], out[1]):
        assert_nested_from(own_out, plain(0, np.min), plain(1, np.max))
