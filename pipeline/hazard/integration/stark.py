"""About how wrong tables are for a stark source: a compact one, or one of few magnitudes.

Other sources average the errors of reading between nodes, and between a ladder's levels. Those
errors go as differences among neighbours, which are taken here.
"""

from weakref import WeakKeyDictionary

import numpy as np

from hazardcube.kernels.classical.weights import Weights, share_with_neighbours
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.members import Member

# A line errs by a twelfth of the second difference, on average. A sharp peak makes that more.
_OF_A_LINE = np.array([1.0, -2.0, 1.0]) / 6.0
_OF_A_PARABOLA = np.array([1.0, -4.0, 6.0, -4.0, 1.0]) / 16.0
_OF_POINTS = 1.5  # times as much: they lie where they do, and not evenly between the nodes
_OF_A_CUBIC = 0.1  # of the fourth difference
_stencils: WeakKeyDictionary[Family, tuple[Array, Array]] = WeakKeyDictionary()


def _stencil(family: Family) -> tuple[Array, Array]:
    """For each of a table's nodes, its neighbours on its ring and across, and their shares."""
    kept = family.kept_azimuths
    starts, ring = np.cumsum(kept) - kept, np.repeat(np.arange(len(kept)), kept)[:, None]
    azimuth = np.arange(len(ring))[:, None] - starts[ring]
    around = starts[ring] + (azimuth + np.arange(-1, 2)) % kept[ring]
    radial = _OF_A_PARABOLA if family.nodes.is_quadratic else _OF_A_LINE
    rings = ring + np.arange(len(radial)) - len(radial) // 2
    is_inner = ((rings >= 0) & (rings < len(kept))).all(axis=1, keepdims=True)
    rings = rings.clip(0, len(kept) - 1)
    across = starts[rings] + azimuth * kept[rings] // kept[ring]
    is_inner &= (kept[rings] == kept[ring]).all(axis=1, keepdims=True)
    shares = np.hstack([np.tile(_OF_A_LINE, (len(ring), 1)), radial * is_inner])
    return np.hstack([around, across]).astype(np.uint32), shares.astype(np.float32)


def error_weights(family: Family, member: Member, weights: Weights) -> Weights:
    """Their product with a table is about the error of the `weights`' own."""
    if family not in _stencils:
        _stencils[family] = _stencil(family)
    out = family.blank_weights(member, len(weights.ends) - 1)
    share_with_neighbours(weights, *_stencils[family], len(member.basis), out)
    if not member.is_a_zone:
        out.factors[: out.ends[-1]] *= _OF_POINTS
    return out


def raised_by_their_errors(curves: Array) -> Array:
    """`[..., level]`, which a cubic reads through their fourth roots. A kink makes it err."""
    roots = np.sqrt(np.sqrt(np.maximum(curves, 0.0)))
    if roots.shape[-1] > 4:
        roots[..., 2:-2] += _OF_A_CUBIC * abs(np.diff(roots, 4))
    return np.square(np.square(roots))
