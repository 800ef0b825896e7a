"""The networks that we train: their first layer, and the way to and from NumPy."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from baselines.agents import Network, features
from rh_gym.checks import InputError
from rh_gym.problem import Problem
from training.learning.inputs import Features
from training.learning.survey import start_share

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


def policy_arguments(inputs: Features) -> dict[str, Any]:
    """SB3's ``policy_kwargs``."""
    return {
        "features_extractor_class": SlotFeatures,
        "features_extractor_kwargs": {k: array.tolist() for k, array in inputs._asdict().items()},
        "net_arch": HIDDEN,
        "activation_fn": torch.nn.Tanh,
    }


def make_thrifty(model: Any, problem: Problem) -> None:
    """Have an untrained actor start about as often as the budget allows."""
    share = start_share(problem)
    with torch.no_grad():
        model.policy.action_net.bias[1] = float(np.log(share / (1 - share)))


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
