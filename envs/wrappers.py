"""Observations in other forms: flat, as each RL library expects them, or with a graph."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from fleetgym.common.arrays import Features, Observation
from fleetgym.common.errors import InputError
from fleetgym.envs.graph import NeighbourGraphs


class _FlatWithMask(
    gymnasium.ObservationWrapper[Observation, np.int64, Observation],
    gymnasium.utils.RecordConstructorArgs,
):
    features_key: ClassVar[str]
    mask_key: ClassVar[str]
    mask_type: ClassVar[type[Any]]

    def __init__(self, env: gymnasium.Env[Observation, np.int64]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        inner: Any = env.observation_space
        self._names = [name for name in inner if name != "action_mask"]
        low = self._flat({name: inner[name].low for name in self._names})
        high = self._flat({name: inner[name].high for name in self._names})
        self.observation_space: spaces.Space[Any] = spaces.Dict(
            {
                self.features_key: spaces.Box(low, high),
                self.mask_key: spaces.Box(0, 1, inner["action_mask"].shape, self.mask_type),
            }
        )

    def observation(self, observation: Observation) -> Observation:
        return {
            self.features_key: self._flat(observation),
            self.mask_key: observation["action_mask"].astype(self.mask_type),
        }

    def _flat(self, arrays: Observation) -> Features:
        return np.concatenate([arrays[name].ravel() for name in self._names], dtype=np.float32)


class ForRLlib(_FlatWithMask):
    """For RLlib's `ActionMaskingTorchRLModule`, which takes the logarithm of the mask.

    The observation has a flat ``observations`` and a float32 ``action_mask``.

    Parameters
    ----------
    env
        A single fleetgym environment.
    """

    features_key, mask_key, mask_type = "observations", "action_mask", np.float32


class ForTorchRL(_FlatWithMask):
    """For TorchRL's `ActionMask` and `MaskedCategorical`, which take a boolean mask.

    The observation has a flat ``observation`` and a boolean ``action_mask``.

    Parameters
    ----------
    env
        A single fleetgym environment.
    """

    features_key, mask_key, mask_type = "observation", "action_mask", np.bool_


class ForTianshou(_FlatWithMask):
    """For Tianshou's Q-learning policies, which read `obs.obs` and `obs.mask`.

    The observation has a flat ``obs`` and a boolean ``mask``.

    Parameters
    ----------
    env
        A single fleetgym environment.
    """

    features_key, mask_key, mask_type = "obs", "mask", np.bool_

    def step(self, action: np.int64) -> tuple[Observation, Any, bool, bool, dict[str, Any]]:
        """Tianshou keeps infos in its buffer, and refuses objects that only some steps have."""
        observation, reward, terminated, truncated, info = super().step(action)
        numbers = {name: info[name] for name in info if name not in ("plan", "error")}
        return observation, reward, terminated, truncated, numbers | {"masked": "error" in info}


class WithGraph(
    gymnasium.ObservationWrapper[Observation, np.int64, Observation],
    gymnasium.utils.RecordConstructorArgs,
):
    """Adds the graph of each node's nearest neighbours by travel time, for graph networks.

    The nodes are the N rows of the observation's ``nodes``, ``trips``, ``orders`` or ``outages``.
    Edge ``i * neighbours + r`` leads to node i from its r-th nearest, as in PyTorch Geometric's
    `knn_graph`. With E = N × `neighbours`, the observation gains:

    - ``edge_index``, int64, 2 × E: each edge's source, which is the neighbour, and its target.
    - ``edge_attr``, float32, E × 2: the time to the neighbour and the time back, within [0, 1].
      A forbidden way back is -1.
    - ``edge_mask``, int8, E: 0 where a node lacks that neighbour. The edge is then a loop.

    Parameters
    ----------
    env
        A single fleetgym environment.
    neighbours
        The number of neighbours of each node.
    """

    def __init__(self, env: gymnasium.Env[Observation, np.int64], neighbours: int = 10) -> None:
        if not hasattr(env.unwrapped, "instance"):
            raise InputError("WithGraph wraps one fleetgym environment; VectorWithGraph wraps many")
        gymnasium.utils.RecordConstructorArgs.__init__(self, neighbours=neighbours)
        super().__init__(env)
        self._inner: Any = env.unwrapped
        problem = self._inner.instance.problem
        self._graphs = NeighbourGraphs(problem, env.observation_space, neighbours)
        self.observation_space = self._graphs.space

    def observation(self, observation: Observation) -> Observation:
        """Add the current episode's graph. Call it yourself on what `restore` returns."""
        batch = {name: array[None] for name, array in observation.items()}
        graph = self._graphs.graphs([self._inner.instance], batch)
        return observation | {name: array[0] for name, array in graph.items()}


class VectorWithGraph(VectorWrapper):
    """`WithGraph` for the native vector environment. Each array has a leading batch axis.

    Parameters
    ----------
    env
        What `gymnasium.make_vec` returns for a fleetgym id.
    neighbours
        The number of neighbours of each node.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], neighbours: int = 10) -> None:
        if not hasattr(env.unwrapped, "instances"):
            raise InputError(
                "VectorWithGraph wraps fleetgym's native vector environment; "
                "wrap single environments in WithGraph, also within a sync or async vector"
            )
        super().__init__(env)
        self._inner: Any = env.unwrapped
        problem, space = self._inner.instances[0].problem, env.single_observation_space
        self._graphs = NeighbourGraphs(problem, space, neighbours)
        self._final_graphs = NeighbourGraphs(problem, space, neighbours)
        self.single_observation_space = self._graphs.space
        self.observation_space = batch_space(self._graphs.space, env.num_envs)

    def observations(self, observations: Observation) -> Observation:
        """Add the current graphs. Call it yourself on what `fork` or `restore` returns."""
        return observations | self._graphs.graphs(self._inner.instances, observations)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self.observations(observations), infos

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        instances = self._inner.instances  # a reset in the same step replaces them
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        for row in np.flatnonzero(infos.get("_final_obs", ())):
            last = infos["final_obs"][row]
            graph = self._final_graphs.graphs([instances[row]], {x: last[x][None] for x in last})
            last.update({name: array[0] for name, array in graph.items()})
        return self.observations(observations), rewards, terminations, truncations, infos
