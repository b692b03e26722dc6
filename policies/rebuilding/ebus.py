"""A part is the rest of the day from some trip on."""

from fleetgym.envs.ebus.rules import EbusRules
from fleetgym.policies.rebuilding.cutter import Cutter, Part, Piece

EARLINESS = 2  # a bus too many is often due to how the morning's charges went


class EbusCutter(Cutter[EbusRules]):
    parts, width, heat, opening_share = 2, 16, 0.01, 0.4

    def pieces(self, actions: list[int]) -> list[Piece]:
        return [actions]

    def cut(self, pieces: list[Piece]) -> list[Part]:
        return [self._part(pieces) for _ in range(self.parts)]

    def _part(self, pieces: list[Piece]) -> Part:
        (day,) = pieces
        return Part({0}, day[: int(self.random.random() ** EARLINESS * len(day))])


CUTTER = EbusCutter
