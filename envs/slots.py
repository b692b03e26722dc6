"""Which instance is in which slot of the rules' data."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from fleetgym.common.arrays import Features, Floats, Ints
from fleetgym.envs.batches import Drawn, Held, built
from fleetgym.envs.instance import Instance
from fleetgym.envs.instance_source import InstanceSource
from fleetgym.envs.prefetch import LINE_BYTES
from fleetgym.envs.rules import AnyRules

_MAX_CACHED_BYTES = 256 << 20
# Of instances that are generated ahead. A change to either alters seeded streams with `fast`.
_MAX_AHEAD, _MAX_AHEAD_BYTES = 2048, 96 << 20
_NO_SLOT = -1


class _Built(Sequence[Instance]):
    """In place of `Rules.instances`. It builds a generated instance only when that is read."""

    def __init__(self, held: list[Held]) -> None:
        self._held = held

    def __len__(self) -> int:
        return len(self._held)

    def __getitem__(self, slot: Any) -> Any:
        held = self._held[slot]
        return list(map(built, held)) if isinstance(held, list) else built(held)

    def __setitem__(self, slot: int, instance: Instance) -> None:
        self._held[slot] = instance


class Slots:
    """The rules of `count` episodes, and the instances that are packed into their data.

    Episodes on the same instance share its slot. Listed instances keep their slots if they fit in
    memory, so that starting on one costs next to nothing. Any other instance takes a slot that no
    episode is using.
    """

    def __init__(self, source: InstanceSource, count: int) -> None:
        self._source = source
        cached = self._instances_to_cache()
        self._first = cached or [built(source.sample(np.random.default_rng(0)))]
        self.held: list[Held] = list(self._first)
        self._slot_of: dict[Held, int] = {each: slot for slot, each in enumerate(cached)}
        first_rules = source.problem.rules(self._first, shape=source.shape)
        times = first_rules.travel_times()
        self.travel = None if times is None else _normalised(times)
        self.rules: AnyRules = first_rules.selected(np.zeros(count, np.int64))
        self.rules.instances = cast(list[Instance], _Built(self.held))

        # With a single slot the rules use an instance's own arrays, which no batch may overwrite.
        self._most_ahead = int(source.draws_batches)
        if source.draws_batches and source.fast:
            fitting = _MAX_AHEAD_BYTES // sum(array.nbytes for array in _distinct(self.rules.data))
            self._most_ahead = max(1, min(_MAX_AHEAD, fitting))
        self._cached_count, self._capacity = len(cached), len(cached) + count + self._most_ahead
        if len(cached) > 1:
            self._grow(len(cached))  # for the huge pages
        self._ahead: Ints  # the slots of instances that no episode has had yet
        self.forget_ahead()

    def assign(self, rows: Ints, instances: Sequence[Held]) -> None:
        """Put each of these episodes on its instance."""
        slots = self.rules.episodes.slot
        slots[rows] = known = [self._slot_of.get(each, _NO_SLOT) for each in instances]
        if _NO_SLOT in known:
            free = iter(self._free())
            for row, slot, each in zip(rows, known, instances, strict=True):
                if slot == _NO_SLOT:
                    if each not in self._slot_of:
                        self._load(next(free), each)
                    slots[row] = self._slot_of[each]

    def assign_from_stream(self, rows: Ints, rng: np.random.Generator) -> None:
        """Put these episodes on the next instances of one stream, which is generated ahead."""
        if not self._source.draws_batches:
            self.assign(rows, [self._source.sample(rng) for _ in rows])
            return
        slots = self.rules.episodes.slot
        slots[rows] = _NO_SLOT
        while len(rows):
            if not len(self._ahead):
                self._generate_ahead(rng)
            count = min(len(rows), len(self._ahead))
            slots[rows[:count]] = self._ahead[:count]
            rows, self._ahead = rows[count:], self._ahead[count:]

    def forget_ahead(self) -> None:
        """Drop what was generated ahead, as a new seed must."""
        self._ahead = np.zeros(0, np.int64)
        # Batches start small and double, so that seeding every episode wastes nothing.
        self._next_count = min(len(self.rules), self._most_ahead)

    def _generate_ahead(self, rng: np.random.Generator) -> None:
        slots, filled = self._free()[: self._next_count], 0
        for batch in self._source.batches(rng, len(slots)):
            own = slots[filled : (filled := filled + len(batch))]
            drawn = [Drawn(batch, row) for row in range(len(batch))]
            if self.rules.load_batch(own, batch):
                self._record(own.tolist(), drawn)
            else:
                for slot, each in zip(own.tolist(), drawn, strict=True):
                    self._load(slot, each)
        self._ahead = rng.permutation(slots)  # the instances of a batch are alike
        self._next_count = min(2 * self._next_count, self._most_ahead)

    def _free(self) -> Ints:
        """There is a slot for each episode and for all that is ahead, so enough are free."""
        if len(self.held) < self._capacity:
            self._grow(self._capacity)
        in_use = np.zeros(self._capacity + 1, np.bool_)  # the last is for `_NO_SLOT`
        in_use[: self._cached_count] = in_use[self.rules.episodes.slot] = in_use[self._ahead] = True
        return (~in_use[:-1]).nonzero()[0]

    def _grow(self, slots: int) -> None:
        self.held += [self.held[0]] * (slots - len(self.held))
        data, old = self.rules.data, _distinct(self.rules.data)
        new = dict(zip(map(id, old), _grown(old, slots), strict=True))
        self.rules.data = type(data)(*(new[id(array)] for array in data))
        if self.travel is not None:
            (self.travel,) = _grown([self.travel], slots)

    def _load(self, slot: int, held: Held) -> None:
        replaced = self.held[slot]
        is_whole_batch = isinstance(held, Drawn) and len(held.batch) == 1
        if not (
            is_whole_batch and self.rules.load_batch(np.array([slot]), cast(Drawn, held).batch)
        ):
            self.rules.load(slot, built(held))
            self.held[slot] = replaced
            if self.travel is not None:
                self.travel[slot] = self._travel_of(slot, built(held))
        self._record([slot], [held])

    def _record(self, slots: list[int], instances: Sequence[Held]) -> None:
        held, slot_of = self.held, self._slot_of
        for slot, each in zip(slots, instances, strict=True):
            if slot_of.get(held[slot]) == slot:
                del slot_of[held[slot]]
            held[slot], slot_of[each] = each, slot

    def _travel_of(self, slot: int, instance: Instance) -> Features:
        """Rules offer travel times while they hold an instance that needs them, as at first."""
        alone = copy.copy(self.rules)
        alone.instances = [instance, *self._first]
        alone.data = type(alone.data)(*(array[slot : slot + 1] for array in alone.data))
        return _normalised(cast(Floats, alone.travel_times())[0])

    def _instances_to_cache(self) -> list[Instance]:
        def packed(instance: Instance) -> AnyRules:
            return self._source.problem.rules([instance], shape=self._source.shape)

        distinct = list(dict.fromkeys(self._source.listed))
        if len(distinct) <= 1:
            return distinct
        if len(distinct) * sum(a.nbytes for a in packed(distinct[0]).data) <= _MAX_CACHED_BYTES:
            return distinct
        # The first instances decide whether there are travel times.
        with_travel = (each for each in distinct if packed(each).travel_times() is not None)
        return [next(with_travel, distinct[0])]


def _distinct(data: tuple[Any, ...]) -> list[Any]:
    """Two fields may be one array."""
    return list({id(array): array for array in data}.values())


def _grown(arrays: list[Any], rows: int) -> Iterator[Any]:
    """Copies with more rows, which are zero.

    They share one block, because NumPy asks for huge pages only for large ones. With small pages,
    looking up addresses takes much of a step.
    """
    sizes = [rows * array[0].nbytes for array in arrays]
    block, start = np.zeros(sum(sizes) + LINE_BYTES * (len(sizes) + 1), np.uint8), 0
    for array, size in zip(arrays, sizes, strict=True):
        start += -(block.ctypes.data + start) % LINE_BYTES
        more = block[start : (start := start + size)].view(array.dtype)
        more = more.reshape(rows, *array.shape[1:])
        more[: len(array)] = array
        yield more


def _normalised(times: Floats) -> Features:
    longest = times.max(axis=(-2, -1), keepdims=True)
    return (times / np.where(longest > 0, longest, 1.0)).astype(np.float32)
