"""The Gymnasium environment of every problem."""

import operator
from collections.abc import Iterable
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from fleetgym.envs.arena import Arena, known_options
from fleetgym.envs.arrays import Flags, Observation
from fleetgym.envs.deferred import Deferred, DeferringDict
from fleetgym.envs.drawing import picture
from fleetgym.envs.endings import REPORTED, masked_message
from fleetgym.envs.instance import Instance


class FleetEnv(gymnasium.Env[Observation, np.int64]):
    """Builds one plan an episode, on a new generated instance or on one of those given.

    Given instances are padded to one shape, which also holds generated ones of `size` if that is
    stated. `reset(options={"instance": ...})` plays any instance that fits the shape.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        problem: str,
        size: int | None = None,
        instance: Instance | None = None,
        instances: Iterable[Instance] | None = None,
        render_mode: str | None = None,
        **generator_options: Any,
    ) -> None:
        self.arena = Arena(problem, 1, size, instance, instances, generator_options)
        self.render_mode = render_mode
        self.action_space = self.arena.action_space
        self.observation_space: spaces.Space[Any] = self.arena.observation_space
        self._action_count = self.arena.rules.action_count
        self._action = np.zeros(1, np.int64)
        self._scale = 1.0
        self._final: dict[str, Any] | None = None

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        return self.arena.instance(0)

    def action_masks(self) -> Flags:
        mask: Flags = self.arena.rules.episodes.mask[0].astype(np.bool_)
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        arena, given = self.arena, known_options(options, "instance").get("instance")
        instance = arena.draw(self.np_random) if given is None else arena.require_room(given)
        arena.begin(np.zeros(1, np.int64), [instance])
        self._scale = float(arena.rules.data.reward_scale[arena.rules.episodes.slot[0]])
        self._final = None
        return self._seen()

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        rules, reward = self.arena.rules, 0.0
        if self._final is None:
            episodes, chosen = rules.episodes, operator.index(action)
            if 0 <= chosen < self._action_count and episodes.mask[0, chosen]:
                self._action[0] = chosen
                reward = rules.step(self._action).item() / self._scale
                if episodes.done[0]:
                    self._final = self._ending(masked=False)
            else:
                reward = self.arena.forfeit(0)
                self._final = self._ending(masked=True) | {"error": masked_message(chosen)}
        observation, info = self._seen()
        if self._final is None:
            return observation, reward, False, False, info
        return observation, reward, True, False, DeferringDict(info | self._final)

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        return picture(self.arena.problem, self.instance, self.arena.rules.plan(0))

    def _seen(self) -> tuple[Observation, dict[str, Any]]:
        observation = self.arena.observe(self.arena.rules)
        for name in observation:
            observation[name] = observation[name][0]
        mask = observation["action_mask"].copy()
        return observation, {"action_mask": mask, "reward_scale": self._scale}

    def _ending(self, masked: bool) -> dict[str, Any]:
        endings = self.arena.endings(np.zeros(1, np.int64), np.array([masked]))
        return {name: Deferred(partial(endings.value, name, 0)) for name in REPORTED}
