"""Load a saved model without being told its algorithm."""

import json
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import sb3_contrib
import stable_baselines3 as sb3
from stable_baselines3.common.save_util import json_to_data

from baselines.agents import AGENT_FILE, Network
from rh_gym.checks import InputError
from rh_gym.evaluation.models import TRAINED_FOR

# Each algorithm, with attributes that it saves. Of those that suit a policy the first match wins.
_SAVES: dict[Any, set[str]] = {
    sb3_contrib.MaskablePPO: {"clip_range"},
    sb3_contrib.RecurrentPPO: {"clip_range"},
    sb3.PPO: {"clip_range"},
    sb3_contrib.TRPO: {"cg_damping"},
    sb3.A2C: {"gae_lambda"},
    sb3_contrib.QRDQN: {"exploration_fraction", "n_quantiles"},
    sb3.DQN: {"exploration_fraction"},
    sb3_contrib.ARS: {"n_delta"},
    sb3_contrib.TQC: {"top_quantiles_to_drop_per_net"},
    sb3_contrib.CrossQ: {"policy_delay", "target_entropy"},
    sb3.SAC: {"target_entropy"},
    sb3.TD3: {"policy_delay"},
}


def load_model(path: Path) -> Any:
    """Any Stable-Baselines3 or sb3-contrib model. Its file can run code: load only trusted ones."""
    try:
        with zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("data"))
        model = _algorithm(saved).load(path, device="cpu")
    except Exception as error:  # unpickling a damaged or foreign file can raise anything
        hint = "; give the file that defines its classes as a plugin"
        raise InputError(
            f"{path} is not a Stable-Baselines3 model that loads: {error}"
            + hint * isinstance(error, ImportError)
        ) from error
    if hasattr(model, "rh_gym_format") and not hasattr(model, TRAINED_FOR):
        with suppress(InputError):  # the first release kept the settings only beside the model
            setattr(model, TRAINED_FOR, Network.read(path.with_name(AGENT_FILE)).about)
    return model


def _algorithm(saved: dict[str, Any]) -> Any:
    """By what it saved, and by the classes that its policy is built on, whoever wrote that."""
    with warnings.catch_warnings(action="error"):  # which is how it tells of a class that it lost
        policy = json_to_data(json.dumps({"class": saved["policy_class"]}))["class"]
    kinds = [kind for kind, attributes in _SAVES.items() if attributes <= saved.keys()]
    if not kinds:
        raise ValueError("its algorithm is not one of Stable-Baselines3 or sb3-contrib")
    suited = [kind for kind in kinds if issubclass(policy, tuple(kind.policy_aliases.values()))]
    general = [k for k in kinds if k not in (sb3_contrib.MaskablePPO, sb3_contrib.RecurrentPPO)]
    return (suited or general)[0]
