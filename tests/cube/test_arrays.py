import shutil

import numpy as np
import pytest
import xarray
import zarr

from hazardcube.pipeline import InputError
from hazardcube.pipeline.cube.arrays import StoredGroup
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.folder import Folder
from support import DATA


@pytest.fixture
def path(tmp_path):
    return shutil.copytree(DATA / "cube-v1" / "hazard.zarr", tmp_path / "hazard.zarr")


def test_any_part_is_read_as_zarr_reads_it(path):
    random, group = np.random.default_rng(0), zarr.open_group(path, use_consolidated=False)
    codec = {"id": "blosc", "cname": "lz4"}
    made = group.create_array(
        "made", shape=(3, 7, 5), chunks=(2, 3, 2), dtype="f4", fill_value=np.nan, compressors=codec
    )
    made[:, :6] = random.random((3, 6, 5))  # which leaves the last chunks without a file
    zarr.consolidate_metadata(path)
    ours = Cube(Folder(path)).root
    assert isinstance(ours, StoredGroup) and sorted(ours) == sorted(group.array_keys())
    for name in ours:
        np.testing.assert_array_equal(ours[name][...], group[name][...], strict=True)
    parts = [0, -1, 2, slice(None), slice(1, 99), slice(2, 2), slice(-4, -1), slice(0, 5, 2)]
    for _ in range(40):
        key = [parts[i] for i in random.integers(len(parts), size=random.integers(1, 4))]
        if len(key) < 3:
            key.insert(random.integers(len(key) + 1), ...)
        np.testing.assert_array_equal(ours["made"][tuple(key)], made[tuple(key)], strict=True)
    with pytest.raises(IndexError):
        ours["made"][3]


def test_another_programs_layout_is_left_to_zarr(path, tmp_path):
    data = xarray.open_zarr(path).load().drop_encoding()
    encoding = {"hazard": {"compressors": {"id": "zlib"}}}
    data.to_zarr(tmp_path / "copy", zarr_format=2, encoding=encoding, consolidated=True)
    np.testing.assert_array_equal(Cube(Folder(tmp_path / "copy")).values("hazard"), data.hazard)


@pytest.mark.parametrize("kept", [0, 20])
def test_a_chunk_that_was_cut_short_is_named(path, kept):
    chunk = path / "hazard" / "0.0.0.0"
    chunk.write_bytes(chunk.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"damaged: hazard/0\.0\.0\.0"):
        Cube(Folder(path)).values("hazard")
