"""A small transformer that scores the tokens of a glimpse. It knows nothing of any problem."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from fleetgym.policies.view import ABSENT, Glimpse

_EXCLUDED = -1e4  # finite, so that no softmax can give NaN


@dataclass(frozen=True)
class Architecture:
    token_features: int
    context_features: int
    width: int
    layers: int
    heads: int


class Block(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.attention_norm = nn.LayerNorm(width)
        self.projections = nn.Linear(width, 3 * width, bias=False)
        self.merge = nn.Linear(width, width, bias=False)
        self.feed_forward = nn.Sequential(
            nn.LayerNorm(width),
            nn.Linear(width, 2 * width),
            nn.ReLU(inplace=True),
            nn.Linear(2 * width, width, bias=False),
        )

    def forward(self, hidden: Tensor, bias: Tensor) -> Tensor:
        rows, tokens, width = hidden.shape
        projected = self.projections(self.attention_norm(hidden))
        query, key, value = projected.view(rows, tokens, 3, self.heads, -1).permute(2, 0, 3, 1, 4)
        attended = functional.scaled_dot_product_attention(query, key, value, bias)
        hidden = hidden + self.merge(attended.transpose(1, 2).reshape(rows, tokens, width))
        return torch.add(hidden, self.feed_forward(hidden))


class Network(nn.Module):
    slopes: Tensor

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        width, heads = architecture.width, architecture.heads
        self.embed_token = nn.Linear(architecture.token_features, 2 * width)
        self.embed_context = nn.Linear(architecture.context_features, 2 * width, bias=False)
        self.blend = nn.Linear(2 * width, width)
        self.blocks = nn.ModuleList(Block(width, heads) for _ in range(architecture.layers))
        self.score = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 1, bias=False))
        # The first head sees every token alike; later ones prefer ever closer tokens.
        self.register_buffer("slopes", -6 * torch.linspace(0, 1, heads).view(-1, 1, 1) ** 2)

    def forward(self, tokens: Tensor, context: Tensor, actions: Tensor) -> Tensor:
        """The log-probability of choosing each token."""
        first, second = tokens[..., 0], tokens[..., 1]
        apart = torch.hypot(first[:, None] - first[..., None], second[:, None] - second[..., None])
        padding = (actions == ABSENT)[:, None, None] * _EXCLUDED
        bias = torch.addcmul(padding, apart[:, None], self.slopes)
        hidden = self.blend(
            (self.embed_token(tokens) + self.embed_context(context)[:, None]).relu()
        )
        bias = bias.to(hidden.dtype)
        for block in self.blocks:
            hidden = block(hidden, bias)
        scores: Tensor = 4 * self.score(hidden).squeeze(-1).float()
        return scores.masked_fill(actions < 0, _EXCLUDED).log_softmax(-1)

    def log_probabilities(self, glimpse: Glimpse) -> Tensor:
        tokens, context, actions = (
            torch.from_numpy(each).to(self.slopes.device) for each in glimpse
        )
        scores: Tensor = self(tokens.float(), context.float(), actions)
        return scores
