"""Improving a plan by taking parts of it out and having the network build them again.

Nothing else touches the plan: every stop in it is one that the network chose.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from fleetgym.envs.replay import replay
from fleetgym.envs.rules import AnyRules
from fleetgym.policies.beam import Beams
from fleetgym.policies.rebuilding.cutter import Change, Piece, cutter_of
from fleetgym.policies.scoring import Scorer
from fleetgym.policies.view import AnyView

_SAME_MERIT = 1e-9


class Rebuilding:
    """`current` is the finished episode that parts are cut from. It may be worse than the best."""

    def __init__(
        self,
        scorer: Scorer,
        view: AnyView,
        first: AnyRules,
        random: np.random.Generator,
        give_up: Callable[[], bool],
    ) -> None:
        self.cutter = cutter_of(first.instances[0].problem)(first, view, random)
        self.beams = Beams(scorer, view, self.cutter.merits, give_up, self.cutter.trust)
        self.current, self.random = first, random

    def round(self, progress: float) -> Iterator[AnyRules]:
        """Rebuild a batch of parts, and join the changes that gain. Yields the episodes made."""
        cutter, pieces = self.cutter, self.cutter.pieces(self.current.taken(0))
        if not (changes := self._changes(pieces)):
            return
        yield (tried := self._played([_changed(pieces, change) for change in changes]))

        gains = cutter.merits(tried) - cutter.merits(self.current)
        tolerated = cutter.heat * (1 - progress) * self.random.exponential()
        gains[~tried.episodes.done | (np.abs(gains) < _SAME_MERIT)] = -np.inf
        if not (accepted := [row for row in np.argsort(-gains) if gains[row] > -tolerated]):
            return
        self.current, together = tried.selected(np.array(accepted[:1])), Change(set(), [])
        for freed, built in (changes[row] for row in accepted):
            if together.freed.isdisjoint(freed):
                together = Change(together.freed | freed, together.built + built)
        if together != changes[accepted[0]]:
            joined = self._played([_changed(pieces, together)])
            if joined.episodes.done[0]:  # changes that share no route may still want one vehicle
                yield joined
                if cutter.merits(joined)[0] > cutter.merits(self.current)[0] - tolerated:
                    self.current = joined

    def _changes(self, pieces: list[Piece]) -> list[Change]:
        cutter, parts = self.cutter, self.cutter.cut(pieces)
        kept = [_changed(pieces, Change(part.freed, [])) for part in parts]
        starts = self._played([[*own, *x.opening] for own, x in zip(kept, parts, strict=True)])
        cutter.loosen(starts)
        mirrored = self.random.random(len(parts)) < 0.5
        ends = self.beams.finish(starts, cutter.width, mirrored, self.random)
        # Where detours are shorter than direct legs, the order of routes can make one illegal.
        whole = ends.episodes.done & (starts.episodes.steps >= list(map(len, kept)))
        changes = []
        for row in np.flatnonzero(whole).tolist():
            built = cutter.pieces(ends.taken(row)[len(kept[row]) :])
            changes += cutter.separated(pieces, Change(parts[row].freed, built))
        return changes

    def _played(self, scripts: list[list[int]]) -> AnyRules:
        batch = self.current.selected(np.zeros(len(scripts), np.int64))
        batch.restart(np.arange(len(batch)))
        replay(batch, scripts)
        return batch


def _changed(pieces: list[Piece], change: Change) -> list[int]:
    kept = (piece for number, piece in enumerate(pieces) if number not in change.freed)
    return list(chain(*kept, *change.built))
