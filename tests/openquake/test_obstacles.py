"""All of a job's obstacles are told at once, and briefly."""

import sys

import pytest

from hazardcube.pipeline import InputError, check
from hazardcube.pipeline.openquake import library
from hazardcube.pipeline.problems import Problems
from nrml import POINT, branch_set, source_model, write_ini


def test_they_are_grouped_by_kind_with_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "is_installed", lambda: False)
    files = {
        f"s{n}.xml": source_model(
            "".join(f'<ringFaultSource id="k:{n}{k}"/>' for k in range(7))
            + POINT.replace("WC1994", f"Unheard{n % 2}")
        )
        for n in range(12)
    }
    gmms = {"Active Shallow Crust": {f"Unknown{n}": 0.04 for n in range(25)}}
    sets = "".join(branch_set(f"oddKind{n}", {"5": 1}) for n in range(9))
    options = {f"odd_option_{n}": "on and on" for n in range(6)} | {"sites": "50 north"}
    options["intensity_measure_types_and_levels"] = '{"PGA": [1, 2], "MMI": [1, 2]}'
    with pytest.raises(InputError) as caught:
        check(write_ini(tmp_path / "a folder", files, gmms, sets, **options))
    lines = str(caught.value).splitlines()
    assert len(lines) == 8
    for words in (
        ("84 times", "ringFaultSource"),
        ("Unheard0 (6), Unheard1 (6)",),
        ("9 times", "oddKind0", "oddKind8"),
        ("odd_option_0", "odd_option_5"),
        ("models (25)", "Unknown24", library.INSTALL),
        ("write sites as",),
        ("MMI",),
    ):
        assert sum(all(word in line for word in words) for line in lines) == 1, words


def test_there_are_never_twenty_lines():
    with pytest.raises(InputError, match="and 25 more kinds") as caught:
        Problems(f"job.toml: {'very ' * n}wrong." for n in range(40)).raise_any()
    assert len(str(caught.value).splitlines()) < 20


def test_the_adapter_is_not_imported_for_built_in_models(tmp_path, monkeypatch):
    monkeypatch.delattr(sys.modules[library.__name__.rpartition(".")[0]], "library")
    monkeypatch.delitem(sys.modules, library.__name__)
    check(write_ini(tmp_path, {"s.xml": source_model(POINT)}))
    assert library.__name__ not in sys.modules
