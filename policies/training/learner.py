"""The network with its optimiser: gradient steps, and their state as plain tensors."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager

import torch

from fleetgym.envs.errors import InputError
from fleetgym.policies.network import Network


class Learner:
    def __init__(self, network: Network, device: str, precision: str) -> None:
        self.device = usable_device(device)
        self.network = network.to(self.device)
        self.optimiser = torch.optim.AdamW(
            network.parameters(), betas=(0.9, 0.98), weight_decay=0.02, fused=True
        )
        self.halved = precision == "bfloat16" or (precision == "auto" and self._halving_pays())

    def precision(self) -> AbstractContextManager[object]:
        return torch.autocast(self.device.type, torch.bfloat16, enabled=self.halved)

    def step(self, loss_of: Callable[[Network], torch.Tensor], learning_rate: float) -> float:
        self.optimiser.param_groups[0]["lr"] = learning_rate
        with self.precision():
            loss = loss_of(self.network)
        self.optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
        self.optimiser.step()
        return loss.item()

    def optimiser_tensors(self) -> dict[str, torch.Tensor]:
        state = self.optimiser.state_dict()["state"]
        return {
            f"optimiser.{parameter}.{name}": tensor
            for parameter, entries in state.items()
            for name, tensor in entries.items()
        }

    def restore_optimiser(self, tensors: dict[str, torch.Tensor]) -> None:
        state: dict[int, dict[str, torch.Tensor]] = {}
        for key, tensor in tensors.items():
            _, parameter, name = key.split(".")
            state.setdefault(int(parameter), {})[name] = tensor
        self.optimiser.load_state_dict({**self.optimiser.state_dict(), "state": state})

    def _halving_pays(self) -> bool:
        """bfloat16 is faster on processors built for it, and far slower on the rest."""
        shape = self.network.architecture
        tokens = torch.zeros(64, 24, shape.token_features, device=self.device)
        context = torch.zeros(64, shape.context_features, device=self.device)

        def seconds(halved: bool) -> float:
            self.halved, began = halved, time.perf_counter()
            with self.precision():
                scores = self.network(tokens, context, tokens[..., 0].long())
            scores.sum().backward()
            scores.sum().item()  # waits for an accelerator
            return time.perf_counter() - began

        full, half = (min(seconds(halved) for _ in range(4)) for halved in (False, True))
        return half < 0.9 * full


def usable_device(name: str) -> torch.device:
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"--device {name} cannot be used: {str(error).splitlines()[0]}") from error
    return torch.device(name)
