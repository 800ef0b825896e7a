"""Fit the networks with torch: first the losses, and then the choice."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch

from baselines.forks.work import Arrays
from baselines.learned.cars import USUAL_LOSS_EUR, WAITS, losses
from baselines.learned.layers import Layers, dense
from rh_gym.compiled import Floats
from training.garage.rehearsal import Moves, weigh

_HOUR_INPUTS, _HOUR_VALUES, _CAR_INPUTS, _WIDTH = 6, 12, 18, 48
_FORKS_A_STEP, _EPOCHS = 256, 50
_EPISODES_A_STEP, _ROUNDS = 8, 12
_SHARPNESS = 3.0  # of the random policy's logits

_UNREACHED = 0.01
"""The weight of a state that the policy never reaches, so that it also learns what to do there."""


class Rehearsed(NamedTuple):
    """An episode's states: the choice's inputs, the loss of waiting a slot, and the moves."""

    inputs: np.ndarray
    loss_eur: Floats
    moves: Moves


def fit_losses(forks: Arrays, rng: np.random.Generator) -> tuple[Layers, Layers]:
    """The ``hour`` and the ``car`` network, which predict the forks' losses."""
    hour = _layers(rng, _HOUR_INPUTS, _WIDTH // 2, _HOUR_VALUES)
    car = _layers(rng, 2 * _HOUR_VALUES + _CAR_INPUTS, _WIDTH, _WIDTH, len(WAITS))
    seen, waits = forks["seen"], forks["wait"]
    targets = torch.tensor(forks["loss"] / USUAL_LOSS_EUR[waits], dtype=torch.float32)

    def error() -> Any:
        rows = rng.integers(len(seen), size=_FORKS_A_STEP)
        predicted = losses(hour, car, seen[rows], torch)[np.arange(len(rows)), waits[rows]]
        return torch.nn.functional.huber_loss(predicted, targets[rows], delta=1.5)

    _minimise(error, hour + car, _EPOCHS * len(seen) // _FORKS_A_STEP, 8e-3, 0.05)
    return _numbers(hour), _numbers(car)


def fit_choice(episodes: Sequence[Rehearsed], spare: int, rng: np.random.Generator) -> Layers:
    """The ``choice`` network, by policy iteration.

    Each step finds the better action in every state, given the present policy's later ones. The
    network learns to name it, with most weight where the stakes and the odds are greatest.
    """
    choice = _layers(rng, episodes[0].inputs.shape[1], _WIDTH, _WIDTH, spare)

    def regret() -> Any:
        total: Any = 0.0
        for number in rng.integers(len(episodes), size=_EPISODES_A_STEP):
            inputs, loss_eur, moves = episodes[number]
            logits = _SHARPNESS * dense(choice, torch.asarray(inputs))
            _, saved, odds = weigh(moves, loss_eur, logits.detach().sigmoid().double().numpy())
            total += torch.nn.functional.binary_cross_entropy_with_logits(
                logits,
                torch.tensor(saved > 0, dtype=torch.float32),
                torch.tensor((odds + _UNREACHED) * np.abs(saved), dtype=torch.float32),
                reduction="sum",
            )
        return total

    _minimise(regret, choice, _ROUNDS * len(episodes) // _EPISODES_A_STEP, 5e-3, 0.02)
    return _numbers(choice)


def _minimise(
    loss: Callable[[], Any], layers: Layers, steps: int, rate: float, decay: float
) -> None:
    steps = max(steps, 20)
    optimiser = torch.optim.AdamW([*sum(layers, ())], rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.2)
    for _ in range(steps):
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
        schedule.step()


def _layers(rng: np.random.Generator, *sizes: int) -> Layers:
    def drawn(inputs: int, *shape: int) -> Any:
        values = rng.uniform(-1, 1, shape) / inputs**0.5
        return torch.tensor(values, dtype=torch.float32, requires_grad=True)

    return tuple((drawn(n, n, m), drawn(n, m)) for n, m in pairwise(sizes))


def _numbers(layers: Layers) -> Layers:
    return tuple((weights.detach().numpy(), biases.detach().numpy()) for weights, biases in layers)
