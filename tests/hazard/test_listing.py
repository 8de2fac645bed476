"""The batch in which a site's scenarios are listed."""

import threading

import numpy as np
import pytest

from hazardcube.kernels.scenario import FIELD_COUNT
from hazardcube.pipeline.hazard.integration import batches


@pytest.mark.parametrize("wanted", [9_000_000, 12_000_000])
def test_a_large_batch_asks_for_at_most_twice_what_it_needs(monkeypatch, wanted):
    monkeypatch.setattr(batches, "_scratch", scratch := threading.local())
    scratch.batch = np.ones((FIELD_COUNT, 32_776))
    assert batches.append(lambda batch, _: wanted if batch.shape[1] >= wanted else -1, 5) == wanted
    assert scratch.batch.shape[1] <= 2 * wanted
    assert (scratch.batch[:, :5] == 1.0).all()
