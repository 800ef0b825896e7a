"""Counter-based random numbers: a draw is a pure function of a seed and a counter.

No generator is built per episode, and no NumPy release can change an episode. Everything here is
frozen for ``-v0``.
"""

from enum import IntEnum

import numpy as np

from rh_gym.compiled import Floats, Seeds, kernel, kernel_part

MAX_SEED = 2**64 - 1

FIRST_RESERVED_SEED = 2**63
"""Training, fitting and unseeded resets draw seeds from here on; evaluation stays below."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HIGH, _LOW = 2.0**20, 2.0**-12  # floats whose last bits are worth 2⁻³² and 2⁻⁶⁴
_HIGH_BITS, _LOW_BITS = np.array([_HIGH, _LOW]).view(np.uint64)


class Purpose(IntEnum):
    """Independent streams of one seed. Never renumber them."""

    PV = 0
    WINDOW = 1
    NEXT_EPISODE = 2
    HISTORY = 3
    TRAINING = 4
    FITTING = 5
    POLICY = 6
    PENALTY = 7
    LOAD = 8
    DAY_AHEAD = 9
    INTRADAY = 10
    TRIP_PLAN = 11
    TRIP_OUTCOME = 12
    VALIDATION = 13
    REFERENCE = 14
    TRIP_PENALTY = 15
    DRIVERS = 16
    NEWS = 17


@kernel
def draw_bits(key: np.uint64, counter: int) -> np.uint64:
    """Output number ``counter`` of SplitMix64 (Steele, Lea and Flood, 2014) in state ``key``."""
    return _second_round(_first_round(key, counter))


@kernel_part
def draw_for_all(bits: Seeds, keys: Seeds, counter: int) -> None:
    """Write each key's :func:`draw_bits`. The processor overlaps short rounds better."""
    for i in range(len(keys)):
        bits[i] = _first_round(keys[i], counter)
    for i in range(len(keys)):
        bits[i] = _second_round(bits[i])


@kernel_part
def _first_round(key: np.uint64, counter: int) -> np.uint64:
    z = key + np.uint64(counter + 1) * _GOLDEN
    return (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)


@kernel_part
def _second_round(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def stream_key(seed: np.uint64, purpose: int) -> np.uint64:
    """The key of one of a seed's streams."""
    return draw_bits(draw_bits(seed, 0 * purpose), purpose)  # a literal 0 would compile it twice


@kernel_part
def skipped(key: np.uint64, counters: int) -> np.uint64:
    """The key whose counter 0 is ``key``'s counter ``counters``."""
    return key + np.uint64(counters) * _GOLDEN


@kernel
def unit(bits: np.uint64) -> float:
    """64 random bits as a uniform number in ``[0, 1)``."""
    # The top 53 bits times 2⁻⁵³, without the conversion of an int64, which has no SIMD form.
    high = np.uint64(bits >> np.uint64(32) | _HIGH_BITS).view(np.float64)
    low = np.uint64(bits & np.uint64(0xFFFFF800) | _LOW_BITS).view(np.float64)
    return high - (_HIGH + _LOW) + low


@kernel
def _keys(seeds: Seeds, purpose: int) -> Seeds:
    keys = np.empty(len(seeds), np.uint64)
    for i in range(len(seeds)):
        keys[i] = stream_key(seeds[i], purpose)
    return keys


@kernel
def _draws(seeds: Seeds, purpose: int, first: int, count: int) -> Seeds:
    bits = np.empty((len(seeds), count), np.uint64)
    for i in range(len(seeds)):
        key = stream_key(seeds[i], purpose)
        for j in range(count):
            bits[i, j] = draw_bits(key, first + j)
    return bits


def stream_keys(seeds: Seeds | int, purpose: Purpose) -> Seeds:
    """:func:`stream_key` of each seed."""
    return _keys(np.array(seeds, np.uint64, ndmin=1), int(purpose))


def uniforms(seeds: Seeds | int, purpose: Purpose, count: int, first: int = 0) -> Floats:
    """Draws ``first … first + count − 1`` in ``[0, 1)``; a row per seed if given several."""
    bits = _draws(np.array(seeds, np.uint64, ndmin=1), int(purpose), first, count)
    return (bits if np.ndim(seeds) else bits[0]) // np.uint64(2**11) * 2.0**-53


def reserved_seeds(seeds: Seeds | int, purpose: Purpose, count: int = 1) -> Seeds:
    """``count`` seeds derived from each of ``seeds``, out of reach of any evaluation."""
    bits = _draws(np.array(seeds, np.uint64, ndmin=1), int(purpose), 0, count)
    return bits.ravel() | np.uint64(FIRST_RESERVED_SEED)
