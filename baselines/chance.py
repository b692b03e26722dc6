"""Random numbers for compiled code, from a state that the caller owns, so threads share nothing."""

import math

import numpy as np
from numpy.typing import NDArray

from fleetgym.envs.arrays import Ints
from fleetgym.envs.kernel import inline_kernel, kernel

Chance = NDArray[np.uint64]

# The SplitMix64 generator of Steele, Lea and Flood.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


def seeded(*seeds: int) -> Chance:
    """A state of its own for each different list of seeds."""
    return (
        np.random.SeedSequence([*seeds, len(seeds)]).generate_state(1, np.uint64).astype(np.uint64)
    )


@inline_kernel
def uniform(chance: Chance) -> float:
    """A number from 0 up to, but not including, 1."""
    chance[0] += _INCREMENT
    bits = chance[0]
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline_kernel
def below(chance: Chance, count: int) -> int:
    return int(uniform(chance) * count)


@inline_kernel
def tolerated_loss(chance: Chance, temperature: float) -> float:
    """How much worse a plan may be and still be accepted, by the Metropolis rule."""
    return -temperature * math.log(1.0 - uniform(chance))


@kernel
def shuffle(chance: Chance, items: Ints, count: int) -> None:
    """Shuffle the first `count` items."""
    for last in range(count - 1, 0, -1):
        other = below(chance, last + 1)
        items[last], items[other] = items[other], items[last]
