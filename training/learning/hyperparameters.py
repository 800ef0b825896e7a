"""The hyperparameters that a user may set: those of the algorithm's constructor, and two more."""

import inspect
from typing import Any

from rh_gym.checks import InputError, check_choice, check_integer, check_number

# Rounds of whole episodes, checkpoints and the network's export depend on these.
_OURS = {"policy", "env", "n_steps", "train_freq", "use_sde", "sde_sample_freq", "policy_kwargs"}
_OURS |= {"seed", "device", "verbose", "tensorboard_log", "stats_window_size"}
_OURS |= {"optimize_memory_usage", "learning_starts"}
_SHARES = "gamma", "gae_lambda", "tau", "exploration_"


def check_hyperparameters(given: dict[str, Any], algorithm: type) -> dict[str, Any]:
    """``given`` as JSON values, if each is a setting of ``algorithm`` and of the right kind."""
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(algorithm).parameters.items()
        if name not in _OURS and not name.startswith(("_", "rollout_buffer", "replay_buffer"))
    }
    defaults |= {"num_envs": 1, "net_arch": []}
    names = [check_choice("hyperparameter", name, defaults) for name in given]
    return {name: _checked(name, given[name], defaults[name]) for name in names}


def _checked(name: str, value: Any, default: Any) -> Any:
    if name == "net_arch":
        widths = value if isinstance(value, list | tuple) else [value]
        return [check_integer("a layer of net_arch", width, 1, 4096) for width in widths]
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value
    if isinstance(default, int) and name != "max_grad_norm":
        return check_integer(name, value, 2 if name == "batch_size" else 1)
    return check_number(name, value, 0, 1 if name.startswith(_SHARES) else float("inf"))
