import numpy as np
import pytest

from hazardcube.pipeline import InputError
from hazardcube.pipeline.files.number_rows import NumberRows
from hazardcube.pipeline.files.table import PLACE_COLUMNS, read_table

VALUES = np.random.default_rng(0).uniform(-80, 80, (6000, 3)).round(3)
LINES = ["Longitude,lat,z", *(",".join(map(str, row)) for row in VALUES.tolist())]


def table_of(folder, lines):
    (folder / "long.csv").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    return read_table(folder / "long.csv", PLACE_COLUMNS)


def test_a_long_table_of_numbers_is_read_as_any_other(tmp_path):
    quick, usual = table_of(tmp_path, LINES), table_of(tmp_path, [*LINES, "# the end"])
    assert isinstance(quick.rows, NumberRows) and not isinstance(usual.rows, NumberRows)
    np.testing.assert_array_equal([*quick.lon_lat(), quick.optional_numbers("z")], VALUES.T)
    assert (quick.header, [*quick.rows], [*quick.lines]) == (usual.header, usual.rows, usual.lines)


@pytest.mark.parametrize("last", ["1,2", "1,2,", "1,2,3,4", "1,2,1e999", "1,2,3-4", "\n1,2,."])
def test_a_fault_in_its_last_line_is_still_found(tmp_path, last):
    with pytest.raises(InputError, match=f"line {len(LINES) + 1 + last.count(chr(10))}:"):
        table_of(tmp_path, [*LINES, last]).numbers("z")
