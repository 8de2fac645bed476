"""A polygon cut into square cells, of which each site takes small ones nearby and large ones afar.

The polygon lies in an equal-area plane. Only cells that its boundary crosses are subdivided in the
stored tree, with their exact areas and centroids; cells wholly inside are split as they are needed.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel, subroutine
from hazardcube.kernels.literals import variable

# A cell's centre and half side, and the centroid and area of the polygon's part in it; in km.
CENTRE_X, CENTRE_Y, HALF_SIDE, CENTROID_X, CENTROID_Y, AREA = range(6)
_NEGLIGIBLE = 1e-9


class Quadtree(NamedTuple):
    cells: Array  # [cell, column]; the root comes first
    children: Array  # [cell, 2]: the first child and one past the last; equal for a leaf


@inlined
def is_full(cells: Array, cell: int) -> bool:
    return cells[cell, AREA] >= 4.0 * cells[cell, HALF_SIDE] ** 2 * (1.0 - _NEGLIGIBLE)


@subroutine
def _clip(ring: Array, count: int, axis: int, edge: float, side: float, out: Array) -> int:
    """Keep the part of a ring on one side of a line (Sutherland and Hodgman 1974)."""
    kept = 0
    for i in range(count):
        previous = i - 1 if i else count - 1
        before, now = side * (ring[previous, axis] - edge), side * (ring[i, axis] - edge)
        if (before > 0.0) != (now > 0.0):
            start, end = ring[previous, 1 - axis], ring[i, 1 - axis]
            out[kept, axis] = edge
            out[kept, 1 - axis] = start + (end - start) * before / (before - now)
            kept += 1
        if now > 0.0:
            out[kept, 0], out[kept, 1] = ring[i, 0], ring[i, 1]
            kept += 1
    return kept


@kernel
def _measure(ring: Array, count: int, cell: Array) -> None:
    """Write the ring's area and centroid into its cell, by the shoelace formula."""
    area = moment_x = moment_y = 0.0
    for i in range(count):
        previous = i - 1 if i else count - 1
        x0, y0 = ring[previous, 0] - cell[CENTRE_X], ring[previous, 1] - cell[CENTRE_Y]
        x1, y1 = ring[i, 0] - cell[CENTRE_X], ring[i, 1] - cell[CENTRE_Y]
        triangle = (x0 * y1 - x1 * y0) / 2.0
        area += triangle
        moment_x += triangle * (x0 + x1) / 3.0
        moment_y += triangle * (y0 + y1) / 3.0
    cell[AREA] = area
    cell[CENTROID_X] = cell[CENTRE_X] + moment_x / area
    cell[CENTROID_Y] = cell[CENTRE_Y] + moment_y / area


@kernel
def _split_level(
    cells: Array, vertices: Array, ends: Array, polygon_area: float,
    quarters: Array, quarter_vertices: Array, quarter_ends: Array, counts: Array, half_ring: Array,
) -> int:  # fmt: skip
    """Quarter each cell that the boundary crosses. Cell i's ring is vertices[ends[i]:ends[i+1]]."""
    made = 0
    for parent in range(len(cells)):
        if is_full(cells, parent):
            continue
        x, y, half = cells[parent, CENTRE_X], cells[parent, CENTRE_Y], cells[parent, HALF_SIDE] / 2
        ring = vertices[ends[parent] : ends[parent + 1]]
        for side_x in (-1.0, 1.0):
            in_half = _clip(ring, len(ring), variable(0), x, side_x, half_ring)
            for side_y in (-1.0, 1.0):
                piece, cell = quarter_vertices[quarter_ends[made] :], quarters[made]
                in_quarter = _clip(half_ring, in_half, variable(1), y, side_y, piece)
                cell[CENTRE_X], cell[CENTRE_Y] = x + side_x * half, y + side_y * half
                cell[HALF_SIDE] = half
                _measure(piece, in_quarter, cell)
                if cell[AREA] > _NEGLIGIBLE * min(half * half, polygon_area):
                    quarter_ends[made + 1] = quarter_ends[made] + in_quarter
                    counts[parent] += 1
                    made += 1
    return made


def build_quadtree(rings: list[Array], leaf_km: float) -> Quadtree:
    """`rings` are closed, `[vertex, 2]`: outer ones anticlockwise, and holes clockwise."""
    # Going out to each ring and back again makes one ring with the same area everywhere.
    vertices = np.vstack([part for ring in rings for part in (ring, rings[0][:1])])
    depth = max(math.ceil(math.log2(2.0 * abs(vertices).max() / leaf_km)), 0)
    cells = np.zeros((1, 6))
    cells[0, HALF_SIDE] = leaf_km * 2.0 ** (depth - 1)
    _measure(vertices, len(vertices), cells[0])
    levels, counts, ends = [cells], [], np.array([0, len(vertices)])
    for _ in range(depth):
        quarters, quarter_ends = np.empty((4 * len(cells), 6)), np.zeros(4 * len(cells) + 1, int)
        # A cut gives each side at most one more vertex for every edge.
        quarter_vertices, half_ring = np.empty((9 * ends[-1], 2)), np.empty((2 * ends[-1], 2))
        counts.append(np.zeros(len(cells), int))
        made = _split_level(
            cells, vertices, ends, levels[0][0, AREA],
            quarters, quarter_vertices, quarter_ends, counts[-1], half_ring,
        )  # fmt: skip
        cells, vertices, ends = quarters[:made], quarter_vertices, quarter_ends[: made + 1]
        levels.append(cells)
    child_counts = np.concatenate([*counts, np.zeros(len(cells), int)])
    last = 1 + np.cumsum(child_counts)
    return Quadtree(np.vstack(levels), np.column_stack([last - child_counts, last]))
