"""Everything that defines a training run. It is saved in each checkpoint."""

from dataclasses import dataclass
from typing import Literal

from fleetgym.envs.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class TrainingSettings(Settings):
    problem: str | None = setting(None, "The problem to learn.")
    minutes: float = setting(5.0, "Wall time for the whole run, labels included.", above=0)
    size: int = setting(100, "Sites or trips in each training instance.", at_least=2)
    seed: int = setting(0, "Seed of the instances and the weights.", at_least=0, at_most=2**31 - 1)
    device: str = setting("cpu", "The torch device, such as cpu or cuda.")
    threads: int | None = setting(None, "Cores to use. Default: all.", at_least=1, at_most=256)
    precision: Literal["auto", "float32", "bfloat16"] = setting(
        "auto", "Of the gradient steps; auto times both."
    )
    width: int = setting(64, "Of the network.", at_least=4, at_most=1024)
    layers: int = setting(3, "Of the network.", at_least=1, at_most=32)
    batch: int = setting(256, "Choices in each gradient step.", at_least=1)
    learning_rate: float = setting(5e-3, "Its peak, during imitation.", above=0, at_most=1)
    label_share: float = setting(0.3, "Of the time, for the teacher.", above=0, at_most=0.9)
    reinforce_share: float = setting(
        0.15, "Of the time, for policy gradient.", at_least=0, at_most=0.9
    )
    validation: int = setting(48, "Instances in the validation set.", at_least=1)
