"""Motions of far events from a table, which is what makes a long catalogue quick.

A table is `[cell, im]`, with the cells `[rupture, ring, azimuth]`. A pair of an event and a
site takes one of the four cells around it at random, by the weights of linear interpolation. So its
chance of exceeding a level is interpolated, at the cost of one look-up.

Rings lie at the float32 numbers of four binary places, in the squared distance as seen from far
above the epicentre: the ring is then read from that number's bits. Azimuths are evenly spaced along
a square that stands on its corner, which takes no arctangent.
"""

import math

import numpy as np

from hazardcube.kernels.compiling import Array, inlined, kernel
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM, vector_at
from hazardcube.kernels.monte_carlo.counting import epsilon_of, mixed, site_key_of
from hazardcube.kernels.vector_math import reinterpreter

_F, _S, _I, _U = np.float32, np.int16, np.int32, np.uint64
_bits_of = reinterpreter(np.float32, np.int32)

AZIMUTHS = 16
NEAREST_KM = 8.0
_DROPPED_BITS = 19  # of 23, which leaves rings 1.6 to 3.1% apart
_FIRST_RING = int(_F(NEAREST_KM**2).view(_I)) >> _DROPPED_BITS
# Squared distances as seen from above: the table serves from INNER to OUTER, and none counts beyond
# LAST. They are the columns of `bounds[rupture]`, and the first rows of packed events.
INNER, OUTER, LAST, _FIRST_CELL, _EAST_X, _EAST_Y, _NORTH_X, _NORTH_Y, _NORTH_Z = range(9)
# Every event passes through a loop of this one length, and so meets the same rounding in any tile.
_RUN = 256
_HELD = 2048  # motions that are counted together
_OUT_OF_REACH, _UNTABULATED = -1, -2
# An entry is a log median and a sigma in 16 bits each, in so many steps to a factor of e.
_STEPS, _SIGMA_STEPS = 1024.0, 4096.0
_NO_MOTION = -(2**31)


def table_entries(ln_median: Array, sigma: Array) -> Array:
    high = np.clip(np.rint(ln_median * _STEPS), -32767, 32767).astype(_I)
    return high << 16 | np.clip(np.rint(sigma * _SIGMA_STEPS), 0, 65535).astype(_I)


def seen_from_above_km(arc_km: Array) -> Array:
    return EARTH_RADIUS_KM * np.sin(arc_km / EARTH_RADIUS_KM)


def ring_radii_km(farthest_km: float) -> Array:
    """Up to the first that lies beyond `farthest_km`, and one more for rounding."""
    last = int(_F(seen_from_above_km(np.array(farthest_km)) ** 2).view(_I)) >> _DROPPED_BITS
    squares = (np.arange(_FIRST_RING, last + 3, dtype=_I) << _DROPPED_BITS).view(_F)
    return EARTH_RADIUS_KM * np.arcsin(np.sqrt(squares.astype(float)) / EARTH_RADIUS_KM)


def azimuth_directions() -> Array:
    """East and north, `[2, azimuth]`."""
    quarters = np.arange(AZIMUTHS) * 4.0 / AZIMUTHS
    north = abs(quarters - 2.0) - 1.0
    east = np.sign(2.0 - quarters) * (1.0 - abs(north))
    return np.array([east, north]) / np.hypot(east, north)


@kernel
def pack_events(ruptures: Array, epicentres: Array, bounds: Array, rings: int) -> Array:
    """`[run, row, event]`. The events that fill up the last run reach no site."""
    packed = np.zeros(((len(ruptures) + _RUN - 1) // _RUN, _NORTH_Z + 1, _RUN), _F)
    for i in range(_RUN):
        packed[-1, OUTER, i] = packed[-1, LAST, i] = -1.0
    for event in range(len(ruptures)):
        run, i, rupture = event // _RUN, event % _RUN, ruptures[event]
        x, y, z = epicentres[event, 0], epicentres[event, 1], epicentres[event, 2]
        x = 1e-9 if abs(x) + abs(y) < 1e-12 else x  # as in `offset_km`
        scale = EARTH_RADIUS_KM / math.sqrt(x * x + y * y)
        for row in range(LAST + 1):
            packed[run, row, i] = bounds[rupture, row]
        packed[run, _FIRST_CELL, i] = rupture * rings * AZIMUTHS
        packed[run, _EAST_X, i], packed[run, _EAST_Y, i] = -y * scale, x * scale
        packed[run, _NORTH_X, i], packed[run, _NORTH_Y, i] = -z * x * scale, -z * y * scale
        packed[run, _NORTH_Z, i] = (x * x + y * y) * scale
    return packed


@inlined
def _cell_of(
    east: np.float32, north: np.float32, squared: np.float32, chance: np.int32
) -> np.int32:
    """Within a rupture's cells. `chance` is 24 random bits."""
    nudge = _I(_I(chance & 0xFFF) << (_DROPPED_BITS - 12))
    ring = _I(_I(_I(_bits_of(squared) + nudge) >> _DROPPED_BITS) - _FIRST_RING)
    quarters = _F(1.0) - north / max(abs(east) + abs(north), _F(1e-9))
    quarters = _F(4.0) - quarters if east < 0 else quarters
    azimuth = _I(quarters * _F(AZIMUTHS / 4) + _F(_I(chance >> 12)) * _F(2.0**-12))
    return _I(_I(ring * AZIMUTHS) + _I(azimuth & (AZIMUTHS - 1)))


@inlined
def _add_reaching(motions: Array, count: np.int64, ln_levels: Array, counts: Array) -> None:
    """counts[level] += how many of the first `count` motions are at least the level."""
    for level in range(len(ln_levels)):
        steps = _S(min(max(np.rint(ln_levels[level] * _STEPS), -32767.0), 32767.0))
        reaching = _S(0)
        for i in range(count):
            reaching = _S(reaching + _S(motions[i] >= steps))
        if reaching == 0:
            break
        counts[level] += reaching


@kernel
def _count_at_site(
    packed: Array, keys: Array, table: Array, site: tuple[float, float, float], site_id: int,
    beyond: float, within: float, ln_levels: Array, counts: Array, left: Array,
) -> int:  # fmt: skip
    x, y, z, site_key = _F(site[0]), _F(site[1]), _F(site[2]), site_key_of(site_id)
    high, low, cells = np.empty(_RUN, _I), np.empty(_RUN, _I), np.empty(_RUN, _I)
    room, held, left_count = _HELD + 2 * _RUN, _U(0), _U(0)
    held_cells, held_bits, entries = np.empty(room, _I), np.empty(room, _I), np.empty(room, _I)
    epsilons, motions = np.empty(room, _F), np.empty(room, _S)
    for run in range(len(packed)):
        for i in range(_RUN):
            bits = mixed(keys[run, i] ^ site_key)
            high[i], low[i] = bits >> _U(33), bits & _U(0xFFFFFF)
        e = packed[run]
        for i in range(_RUN):
            east = e[_EAST_X, i] * x + e[_EAST_Y, i] * y
            north = e[_NORTH_X, i] * x + e[_NORTH_Y, i] * y + e[_NORTH_Z, i] * z
            squared = east * east + north * north
            cell = _I(_I(e[_FIRST_CELL, i]) + _cell_of(east, north, squared, low[i]))
            other = _I(_UNTABULATED) if squared <= e[LAST, i] else _I(_OUT_OF_REACH)
            cells[i] = cell if (squared >= e[INNER, i]) & (squared <= e[OUTER, i]) else other
        for i in range(_RUN):
            held_cells[held], held_bits[held] = cells[i], high[i]
            held += _U(cells[i] >= 0)
            if cells[i] == _UNTABULATED:
                left[left_count] = run * _RUN + i
                left_count += _U(1)
        if held < _HELD and run < len(packed) - 1:
            continue
        count = np.int64(held)
        whole, held = (count + _RUN - 1) // _RUN * _RUN, _U(0)
        for i in range(count, whole):
            held_bits[i], entries[i] = 0, _NO_MOTION
        for i in range(whole):
            epsilons[i] = epsilon_of(held_bits[i], beyond, within) * _F(_STEPS / _SIGMA_STEPS)
        for im in range(len(ln_levels)):
            for i in range(count):
                entries[i] = table[np.uint32(held_cells[i]), im]
            for i in range(whole):
                motion = _F(_I(entries[i] >> 16)) + epsilons[i] * _F(_I(entries[i] & 0xFFFF))
                motions[i] = _I(np.floor(min(max(motion, _F(-32768.0)), _F(32766.0))))
            _add_reaching(motions, whole, ln_levels[im], counts[im])
    return int(left_count)


@kernel
def count_from_table(
    packed: Array, keys: Array, table: Array, sites: Array, site_ids: Array, beyond: float,
    within: float, ln_levels: Array, counts: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Adds to `counts[site, im, level]`. `keys` are `[run, event]`.

    Returns the events that may be in reach and are not in the table, and where each site's end.
    """
    left, ends, end = np.empty(keys.size * len(sites), _I), np.empty(len(sites), np.int64), 0
    for site in range(len(sites)):
        end += _count_at_site(
            packed, keys, table, vector_at(sites, site), site_ids[site], beyond, within, ln_levels,
            counts[site], left[end:],
        )  # fmt: skip
        ends[site] = end
    return left[:end], ends
