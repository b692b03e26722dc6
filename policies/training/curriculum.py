"""The instances that a run learns from: generated ones of many sizes, or the user's own."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from fleetgym.common.errors import InputError
from fleetgym.common.user_code import described, find, parsed_arguments, split_options
from fleetgym.envs.instance import MAX_PLACES, Instance
from fleetgym.envs.registry import problem_named
from fleetgym.envs.rules import Shape, largest

BLOCK = 16  # consecutive instances have one size in blocks of this many
HELD_OUT = 5  # every fifth of the user's instances is for validation alone
MIN_KEPT = 0.7  # the least share of an instance's sites or trips that a variation keeps
_SHAPE_SAMPLE = 64  # instances of the user's generator, from which their largest shape is judged
_LIKELIEST_EXPONENT = -0.3  # large instances hold more choices each, so fewer are needed

Variety = Callable[[np.random.Generator, int], dict[str, Any]]
"""Draws generator options for one training instance of a given size. It must pickle."""

Mixture = Callable[[np.random.Generator, int, str], Instance]
"""Draws a whole training instance of a given size and name. It must pickle."""


class Stream(IntEnum):
    """Separate random streams of instances. None overlaps with those of `fleetgym.generate`."""

    IMITATION = 1
    VALIDATION = 2
    REINFORCEMENT = 3
    RELABELLING = 4


@dataclass(frozen=True)
class Curriculum:
    """Numbered instances, each of which depends only on the seed, its stream and its number."""

    problem: str
    size: int
    seed: int
    spread: float = 1.0
    """Sizes range from `size` over this to `size` times this. Validation keeps to `size`."""
    options: dict[str, Any] = field(default_factory=dict)
    """The generator's options."""
    own: tuple[Instance, ...] = ()
    """The user's instances, which take the place of the generator."""
    generator: str | None = None
    """The user's generator as `module:function`, which takes the place of the problem's."""
    variety: Variety | None = None
    """Gives the options of the problem's generator in training, where `options` is empty."""
    mixture: Mixture | None = None
    """Takes the place of `variety` and of the problem's generator, in validation too."""

    @property
    def validation_digest(self) -> str:
        """A short name that differs where the validation instances do."""
        own = [(each.name, each.size, each.settings.stated()) for each in self.own]
        facts = [self.problem, self.size, self.seed, self.options, own]
        source = self.generator or (self.mixture and self.mixture.__module__)
        text = json.dumps(facts + ([source] if source else []), sort_keys=True)
        return f"{zlib.crc32(text.encode()):08x}"

    @cached_property
    def largest_shape(self) -> Shape:
        """A padding that holds every instance, or a sample of them from the user's generator."""
        problem, size = problem_named(self.problem), self._clipped(self.size * self.spread)
        if self.own:
            return largest([problem.rules.shape_of(each) for each in self.own])
        if self.generator is None:
            return problem.generated_shape(size, **problem.generator_options(self.options))
        sample = (self.instance(Stream.IMITATION, n, size) for n in range(_SHAPE_SAMPLE))
        return largest([problem.rules.shape_of(each) for each in sample])

    def instance(self, stream: Stream, number: int, size: int | None = None) -> Instance:
        """An instance of a stream. A generated one has `size`, or else its block's size."""
        rng = self._rng(stream, number)
        if self.own:
            return self._variation(stream, number, rng)
        size, options = size or self.size_of(stream, number // BLOCK), self.options
        if self.generator is not None:
            return self._from_own_generator(self.generator, rng, size)
        if not options and self.mixture:
            return self.mixture(rng, size, f"{stream.name}-{number}")
        if not options and self.variety and stream != Stream.VALIDATION:
            options = self.variety(self._rng(stream, number, 1), size)
        generate = problem_named(self.problem).generate
        instance: Instance = generate(size, rng, f"{stream.name}-{number}", **options)
        return instance

    def size_of(self, stream: Stream, block: int) -> int:
        """The size of a block's instances. Of the user's own, that of the largest."""
        if self.own:
            return max(each.size for each in self.own)
        if stream == Stream.VALIDATION:
            return self.size
        exponent = self._rng(stream, block, 2).triangular(-1, _LIKELIEST_EXPONENT, 1)
        return self._clipped(self.size * self.spread**exponent)

    def _from_own_generator(
        self, specification: str, rng: np.random.Generator, size: int
    ) -> Instance:
        name, options = split_options(specification)
        owner, (function, _) = f"generator '{name}'", find(name, "generator")
        arguments = parsed_arguments(function, options | self.options, owner, skip=2)
        try:
            instance = function(rng, size, **arguments)
        except Exception as error:
            raise InputError(f"{owner} failed at size {size}: {described(error)}") from error
        if not isinstance(instance, Instance):
            raise InputError(f"{owner} must return an instance, not a {type(instance).__name__}")
        if instance.problem != self.problem:
            raise InputError(f"{owner} made an instance of {instance.problem}, not {self.problem}")
        return instance

    def own_instance(self, stream: Stream, number: int) -> tuple[Instance, int]:
        """The user's instance whose turn it is in a stream, and how often it has come before."""
        pool, validating = self.own, stream == Stream.VALIDATION
        if len(pool) >= HELD_OUT:
            pool = tuple(x for n, x in enumerate(pool, 1) if (n % HELD_OUT == 0) == validating)
        lap, position = divmod(number, len(pool))
        return pool[position], lap

    def _variation(self, stream: Stream, number: int, rng: np.random.Generator) -> Instance:
        """Each of the user's instances in turn, with random sites left out.

        At its first turn it is whole: in validation if some are held out, and else in training.
        Stored labels depend on this.
        """
        whole, lap = self.own_instance(stream, number)
        if lap == 0 and (len(self.own) >= HELD_OUT) == (stream == Stream.VALIDATION):
            return whole
        count = max(1, round(whole.size * rng.uniform(MIN_KEPT, 1)))
        return whole.with_only(np.sort(rng.permutation(whole.size)[:count]))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    @staticmethod
    def _clipped(size: float) -> int:
        return int(np.clip(round(size), 2, MAX_PLACES))
