import time

import pytest

from hazardcube.pipeline.files.threads import as_they_end


def test_no_item_is_taken_before_a_thread_is_free():
    taken, found = [], {}
    for item, result in as_they_end(abs, (taken.append(n) or -n for n in range(30)), 2):
        assert len(taken) - len(found) <= 2
        found[item] = result
    assert found == {-n: n for n in range(30)}


def test_after_a_failure_nothing_runs_on():
    begun, ended = [], []

    def work(item):
        begun.append(item)
        time.sleep(0.1 if item else 0.02)
        ended.append(item)
        return 1 / item

    with pytest.raises(ZeroDivisionError):
        list(as_they_end(work, range(30), 2))
    assert sorted(begun) == sorted(ended) and len(begun) < 30
