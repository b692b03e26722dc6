"""The Gymnasium environment of every problem."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from fleetgym.envs.arrays import Flags, Observation
from fleetgym.envs.drawing import picture
from fleetgym.envs.errors import InputError
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import problem_named


class FleetEnv(gymnasium.Env[Observation, np.int64]):
    """Builds one plan an episode, on a new generated instance or on the given one."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        problem: str,
        size: int = 50,
        instance: Instance | None = None,
        render_mode: str | None = None,
        **generator_options: Any,
    ) -> None:
        self._problem_name = problem
        self._size, self._fixed, self._options = size, instance, generator_options
        self.render_mode = render_mode
        definition = problem_named(problem)
        if instance is None:
            shape = definition.generated_shape(size, **definition.generator_options(self._options))
        elif instance.problem != problem:
            raise InputError(f"this environment is for {problem}, not for {instance.problem}")
        else:
            shape = None
        self._rules = definition.rules([self._next_instance(np.random.default_rng(0))], shape=shape)
        self._shows_travel = self._rules.travel_times() is not None
        self._over = False
        self.action_space = spaces.Discrete(self._rules.action_count)
        self.observation_space: spaces.Space[Any] = spaces.Dict(
            {
                name: spaces.Box(0 if name == "action_mask" else -1, 1, each.shape, each.dtype.type)
                for name, each in self._observation().items()
            }
        )

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        instance: Instance = self._rules.instances[0]
        return instance

    def action_masks(self) -> Flags:
        mask: Flags = self._rules.episodes.mask[0].astype(np.bool_)
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if self._fixed is None:
            self._rules.load(0, self._next_instance(self.np_random))
        self._rules.restart(np.zeros(1, np.int64))
        self._over = False
        return self._observation(), self._info()

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        rules, episodes = self._rules, self._rules.episodes
        scale = float(rules.data.reward_scale[0])
        legal = 0 <= action < rules.action_count and episodes.mask[0, action]
        if self._over:
            reward = 0.0
        elif legal:
            reward = float(rules.step(np.array([action], np.int64))[0]) / scale
        else:
            reward = float(rules.data.worst_gain[0] - episodes.gain[0]) / scale - 1
        self._over = self._over or not legal or bool(episodes.done[0])
        info = self._info()
        if self._over:
            problem = problem_named(self._problem_name)
            plan = problem.finish(self.instance, rules.plan(0))
            verdict = problem.check(self.instance, plan)
            feasible = verdict.feasible and bool(legal)
            info.update(plan=plan, objective=verdict.objective, feasible=feasible)
            if not legal:
                info["error"] = f"action {action} is masked; choose where action_mask is 1"
        return self._observation(), reward, self._over, False, info

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        return picture(problem_named(self._problem_name), self.instance, self._rules.plan(0))

    def _next_instance(self, random: np.random.Generator) -> Instance:
        problem = problem_named(self._problem_name)
        return self._fixed or problem.generate(self._size, random, "episode", **self._options)

    def _observation(self) -> Observation:
        observation = {name: batch[0] for name, batch in self._rules.observe().items()}
        observation["action_mask"] = self._rules.episodes.mask[0].copy()
        if self._shows_travel and (times := self._rules.travel_times()) is not None:
            observation["travel"] = (times[0] / (times[0].max() or 1.0)).astype(np.float32)
        return observation

    def _info(self) -> dict[str, Any]:
        return {
            "action_mask": self._rules.episodes.mask[0].copy(),
            "reward_scale": float(self._rules.data.reward_scale[0]),
        }
