"""The networks that we train: their input features, and the way to and from NumPy."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from baselines.agents import Network, features
from rh_gym.checks import InputError
from rh_gym.core.observations import MINIMAL, RICH, rich_names
from rh_gym.core.paths import gain_band
from rh_gym.problem import Problem

HIDDEN = [64, 64]


class SlotFeatures(BaseFeaturesExtractor):
    """:func:`baselines.agents.features` inside the model, which so takes plain observations.

    Users' saved models name this class by its module, so it must stay importable from here.
    """

    def __init__(self, observation_space: Box, mixing: list, by_slot: list) -> None:
        super().__init__(observation_space, len(by_slot[0]))
        self.register_buffer("mixing", torch.tensor(mixing))
        self.register_buffer("by_slot", torch.tensor(by_slot))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return features(observations, self.mixing, self.by_slot, torch)


def policy_arguments(problem: Problem, size: int) -> dict[str, Any]:
    """SB3's ``policy_kwargs`` for observations of ``size`` values.

    The slot number hides the time of day behind a saw-tooth that a small network learns slowly.
    So we add what follows from the slot alone, and bring every input to about unit size.
    """
    windows = np.unique(np.linspace(0, len(problem.firsts) - 1, 16).astype(int))
    planned, gain, to_come, near_mandatory = np.mean(
        [_outlook(problem, w) for w in windows], axis=0
    )
    angle = 2 * np.pi * np.arange(problem.slots + 1) / 96
    daily = [wave(n * angle) for n in (1, 2, 4, 8, 16) for wave in (np.sin, np.cos)]
    pace = 1 / (0.5 * np.sqrt(problem.budget))  # per iteration ahead of the average-gain path
    known = [-planned * pace, gain, 2 * to_come - 1, near_mandatory, *daily]

    is_gain = [name in ("contribution", "expected_gain") or "survives" in name for name in RICH]
    more = len(rich_names(problem)) - len(RICH)
    gain_spread = 6.0
    if not problem.gain.banded:  # the rich one has each gain again, against those to come
        gain_spread = 1.0 if size == len(MINIMAL) else 0.0
    spread = np.concatenate(
        [np.where(is_gain, gain_spread, 2.0), np.full(more, 4.0), np.ones(size)]
    )[:size]
    mixing = np.hstack([np.zeros((size, len(known))), np.diag(spread)])
    mixing[RICH.index("used"), 0] = problem.budget * pace
    centre = np.append(np.full(len(RICH) + more, -1.0), np.zeros(size))[:size]
    by_slot = np.hstack([np.transpose(known), np.tile(centre, (len(angle), 1))])
    return {
        "features_extractor_class": SlotFeatures,
        "features_extractor_kwargs": {"mixing": mixing.tolist(), "by_slot": by_slot.tolist()},
        "net_arch": HIDDEN,
        "activation_fn": torch.nn.Tanh,
    }


def _outlook(problem: Problem, window: int) -> list[np.ndarray]:
    slots = np.arange(problem.slots + 1)
    planned = np.searchsorted(problem.average_path(window).starts, slots)
    rises = np.ascontiguousarray(problem.gain.average(window).expiring)
    gain = np.append(np.abs(gain_band(rises)[:, -1]), 0.0)
    to_come = np.cumsum(gain[::-1])[::-1]
    marks = problem.mandatory_table[window]
    near_mandatory = 2 * np.exp((slots - marks[np.searchsorted(marks, slots)]) / 3)
    return [planned, 2 * gain / (gain.max() or 1), to_come / (to_come[0] or 1), near_mandatory]


def make_thrifty(model: Any, problem: Problem) -> None:
    """Have an untrained actor start about as often as the budget allows."""
    free = problem.budget - problem.mandatory_count
    odds = (free + 0.5) / (max(problem.slots - 1 - problem.budget, 0) + 0.5)
    with torch.no_grad():
        model.policy.action_net.bias[1] = float(np.log(odds))


def export(model: Any, about: dict[str, Any]) -> Network:
    """A model's actor, or its Q-network, in NumPy."""
    extractor, layers = _parts(model)

    def array(tensor: torch.Tensor) -> np.ndarray:
        return tensor.detach().numpy().copy()

    weights = tuple((array(layer.weight.T), array(layer.bias)) for layer in layers)
    return Network(array(extractor.mixing), array(extractor.by_slot), weights, about)


def adopt(model: Any, network: Network) -> None:
    """Start a model from a trained network. Inputs that the network lacked begin unweighted."""
    _, layers = _parts(model)
    if network.mixing.shape[1] > layers[0].in_features:
        raise InputError(
            "the initial agent reads more than this run observes; use --observation rich"
        )
    if [len(biases) for _, biases in network.layers] != [layer.out_features for layer in layers]:
        hidden = [len(biases) for _, biases in network.layers[:-1]]
        raise InputError(f"the initial agent has other hidden layers; use --set net_arch={hidden}")
    with torch.no_grad():
        for layer, (weights, biases) in zip(layers, network.layers, strict=True):
            layer.weight.zero_()[:, : len(weights)] = torch.tensor(weights.T)
            layer.bias.copy_(torch.tensor(biases))
    if hasattr(model, "q_net"):
        model.q_net_target.load_state_dict(model.q_net.state_dict())


def _parts(model: Any) -> tuple[Any, list[torch.nn.Linear]]:
    if hasattr(model, "q_net"):
        extractor, modules = model.q_net.features_extractor, list(model.q_net.q_net)
    else:
        policy = model.policy
        extractor = policy.features_extractor
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    return extractor, [module for module in modules if isinstance(module, torch.nn.Linear)]
