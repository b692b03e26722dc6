"""Feature extractors whose features are a score for each action, then a summary of the state.

They suit any of SB3's multi-input policies. `ScoringPolicy` uses the scores as they are.
"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn
from torch.nn.functional import pad

from fleetgym.common.errors import InputError
from fleetgym.policies.checkpoint import load_checkpoint, shipped_path
from fleetgym.policies.network import Architecture, Network
from fleetgym.policies.view import PADDING

_OUT_OF_VIEW = -12.0  # a log-probability: such an action stays possible


class RowExtractor(BaseFeaturesExtractor):  # type: ignore[misc]
    """One small network scores every action, so what it learns of one site holds for all.

    It reads the arrays that have a row for each action, or for all but the last few, and the
    vectors. Other tables, such as `travel`, are left out.

    Parameters
    ----------
    observation_space
        The environment's `Dict` space, which SB3 supplies.
    width
        The number of hidden units.
    """

    def __init__(self, observation_space: Any, width: int = 32) -> None:
        shapes = {name: space.shape for name, space in observation_space.items()}
        (self.actions,) = shapes.pop("action_mask")
        super().__init__(observation_space, self.actions + 2 * width)
        shapes.pop("travel", None)
        tables = [shape[0] for shape in shapes.values() if len(shape) == 2]
        self.rows = max(length for length in tables if length <= self.actions)
        self.by_row = [name for name, shape in shapes.items() if shape[0] == self.rows]
        self.vectors = [name for name, shape in shapes.items() if len(shape) == 1]
        row_features = sum(math.prod(shapes[name][1:]) for name in self.by_row)
        self.embed_row = nn.Linear(row_features + 2, width)
        self.embed_vectors = nn.Linear(sum(shapes[name][0] for name in self.vectors), width)
        self.mix = nn.Linear(width, width)
        self.score = nn.Linear(width, 1)

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        """Return, for each observation of a batch, the actions' scores and then the summary."""
        mask = observations["action_mask"][..., None]
        parts = [observations[name].reshape(len(mask), self.rows, -1) for name in self.by_row]
        present = torch.ones_like(mask[:, : self.rows])
        rows = pad(torch.cat([*parts, present], 2), (0, 0, 0, self.actions - self.rows))
        overall = self.embed_vectors(torch.cat([observations[name] for name in self.vectors], 1))
        embedded = self.embed_row(torch.cat([rows, mask], 2)) + overall[:, None]
        hidden = self.mix(embedded.relu()).relu()
        return torch.cat([self.score(hidden)[..., 0], hidden.mean(1), overall], 1)


class NetworkExtractor(BaseFeaturesExtractor):  # type: ignore[misc]
    """The network of fleetgym's own policy, on the observations of `WithView`.

    A saved model holds the architecture and all the weights, so it loads without `checkpoint`.

    Parameters
    ----------
    observation_space
        The environment's `Dict` space, which SB3 supplies.
    problem
        The problem's name.
    checkpoint
        A file from `fleetgym train` to start from. Default: the shipped weights of view 1.
    pretrained
        If False, start from new weights of that checkpoint's architecture.
    """

    def __init__(
        self,
        observation_space: Any,
        problem: str,
        checkpoint: str | Path | None = None,
        pretrained: bool = True,
    ) -> None:
        if "view_tokens" not in observation_space.spaces:
            raise InputError("NetworkExtractor needs the environment wrapped in WithView")
        network, missing = _first_network(observation_space, problem, checkpoint)
        (actions,) = observation_space["action_mask"].shape
        inputs = network.architecture.token_features + network.architecture.context_features
        super().__init__(observation_space, actions + inputs)
        self.network = network if pretrained else Network(network.architecture)
        self.actions, self._missing = actions, missing if pretrained else None

    def _load_from_state_dict(self, *arguments: Any) -> None:
        self._missing = None
        super()._load_from_state_dict(*arguments)

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        """Return, for each observation of a batch, the actions' scores and then the summary."""
        if self._missing is not None:
            raise InputError(self._missing)
        tokens, context = observations["view_tokens"], observations["view_context"]
        actions = observations["view_actions"].long()
        offered = actions.clone()
        offered[:, 0].clamp_(min=PADDING + 1)  # a last observation has no tokens to average over
        log_probs = self.network(tokens, context, offered).clamp(min=_OUT_OF_VIEW)
        # Tokens that are no action all land in one spare column.
        columns = torch.where(actions >= 0, actions, self.actions)
        scores = log_probs.new_full((len(log_probs), self.actions + 1), _OUT_OF_VIEW)
        scores = scores.scatter_reduce(1, columns, log_probs, "amax")[:, :-1]
        return torch.cat([scores, tokens.mean(1), context], 1)


def _first_network(
    observation_space: Any, problem: str, checkpoint: str | Path | None
) -> tuple[Network, str | None]:
    """The checkpoint's network; or a blank one that waits for a saved model's weights, and why.

    SB3 loads a model by building it again from its saved arguments. Of those, an extractor can
    write only to the observation space, so the architecture is recorded there.
    """
    recorded = vars(observation_space).setdefault("fleetgym_architectures", {})
    path, key = Path(checkpoint or shipped_path(problem)), str(checkpoint)
    if key in recorded and not path.is_file():
        return Network(Architecture(**recorded[key])), f"{path}: no such checkpoint file"
    network = load_checkpoint(path, problem).network
    if not isinstance(network, Network):
        raise InputError(
            f"{path}: NetworkExtractor takes only a checkpoint of our own architecture"
        )
    if network.view_version != 1:
        raise InputError(f"{path}: WithView shows view 1, not view {network.view_version}")
    if recorded.setdefault(key, asdict(network.architecture)) != asdict(network.architecture):
        return Network(Architecture(**recorded[key])), f"{path} has changed; make a new environment"
    return network, None
