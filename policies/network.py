"""A small network that scores the tokens of a glimpse. It knows nothing of any problem.

Tokens exchange information by fixed, distance-weighted means. On a CPU that takes two thirds of
the time of learned attention, and learns more in it.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetgym.policies.view import ABSENT, Glimpse

_EXCLUDED = -1e4  # finite, so that no softmax can give NaN
_NEAR_FALLOFF, _WIDE_FALLOFF = 6.0, 2.0
_EMPTINESS = 0.3  # the weight of nothing in a mean, by which a token can tell that it is alone
_SCORE_GAIN = 4.0


@dataclass(frozen=True)
class Architecture:
    token_features: int
    context_features: int
    width: int
    layers: int


class Block(nn.Module):
    """Updates each token from itself, its near and wide surroundings, and the mean of all."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.local = nn.Linear(3 * width, 2 * width)
        self.overall = nn.Linear(width, 2 * width, bias=False)
        self.update = nn.Linear(2 * width, width, bias=False)

    def forward(self, hidden: Tensor, surroundings: Tensor, everyone: Tensor) -> Tensor:
        own = self.norm(hidden)
        around = (surroundings @ own).view(*own.shape[:2], -1)
        mixed = self.local(torch.cat([own, around], -1)) + self.overall(everyone @ own)
        return torch.add(hidden, self.update(mixed.relu_()))


class Network(nn.Module):
    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        width = architecture.width
        self.embed_token = nn.Linear(architecture.token_features, 2 * width)
        self.embed_context = nn.Linear(architecture.context_features, 2 * width, bias=False)
        self.blend = nn.Linear(2 * width, width)
        self.blocks = nn.ModuleList(Block(width) for _ in range(architecture.layers))
        self.score = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 1, bias=False))

    def encode(self, tokens: Tensor, context: Tensor, present: Tensor) -> Tensor:
        """A vector for each token. `present` is 1 for a token and 0 for padding."""
        rows, count, _ = tokens.shape
        first, second = tokens[..., 0], tokens[..., 1]
        apart = torch.hypot(first[:, None] - first[..., None], second[:, None] - second[..., None])
        near = (-_NEAR_FALLOFF * apart).exp() * (1 - torch.eye(count, device=tokens.device))
        weights = torch.stack([near, (-_WIDE_FALLOFF * apart).exp()], 2) * present[:, None, None]
        weights = weights / (weights.sum(-1, keepdim=True) + _EMPTINESS)
        embedded = self.embed_token(tokens) + self.embed_context(context)[:, None]
        hidden: Tensor = self.blend(embedded.relu_())
        surroundings = weights.view(rows, 2 * count, count).to(hidden.dtype)
        everyone = (present / present.sum(1, keepdim=True))[:, None].to(hidden.dtype)
        for block in self.blocks:
            hidden = block(hidden, surroundings, everyone)
        return hidden

    def forward(self, tokens: Tensor, context: Tensor, actions: Tensor) -> Tensor:
        """The log-probability of choosing each token."""
        hidden = self.encode(tokens, context, (actions != ABSENT).float())
        scores: Tensor = _SCORE_GAIN * self.score(hidden).squeeze(-1).float()
        return scores.masked_fill(actions < 0, _EXCLUDED).log_softmax(-1)

    def log_probabilities(self, glimpse: Glimpse) -> Tensor:
        device = self.blend.weight.device
        tokens, context, actions = (torch.from_numpy(each).to(device) for each in glimpse)
        scores: Tensor = self(tokens.float(), context.float(), actions)
        return scores
