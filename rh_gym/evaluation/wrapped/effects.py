"""What a wrapper does to a score, as far as its class tells."""

from enum import Enum, auto
from typing import Any

from rh_gym.envs.pickling import is_a
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.wrapped.changes import is_changed_env, overrides


class Effect(Enum):
    """What a wrapper changes."""

    FILES = auto()
    """It only keeps a record of the caller's episodes, which ours must not enter."""
    NOTHING = auto()
    """Nothing that is scored: ``info``, or the reward as an aid to training."""
    OBSERVATION = auto()
    ACTION = auto()
    MASKS = auto()
    UNKNOWN = auto()
    """Anything, the reward included."""


# Classes whose subclasses may be trusted too, as long as they leave `step` to the library.
_EFFECTS = {
    Effect.FILES: (
        *("Monitor", "VecMonitor", "RecordVideo", "VecVideoRecorder", "DataCollector"),
        *("HumanRendering", "RenderCollection", "Counted", "VectorCounted"),
    ),
    Effect.NOTHING: (
        *("RewardWrapper", "VectorRewardWrapper", "NormalizeReward", "ShapedReward"),
        *("VectorShapedReward", "RecordEpisodeStatistics", "DictInfoToList"),
        *("OrderEnforcing", "PassiveEnvChecker", "VecCheckNan", "Autoreset", "TimeLimit"),
        *("Blind", "VectorBlind"),
    ),
    Effect.OBSERVATION: (
        *("ObservationWrapper", "VectorObservationWrapper", "FrameStackObservation"),
        *("VecNormalize", "VecFrameStack", "VecTransposeImage", "VecExtractDictObs"),
    ),
    Effect.ACTION: ("ActionWrapper", "VectorActionWrapper"),
    Effect.MASKS: ("ActionMasker",),
}


def effect(layer: Any) -> Effect:
    """What a wrapper, or the environment inside, changes."""
    if isinstance(layer, RollingHorizonEnv):
        return Effect.UNKNOWN if is_changed_env(layer) else Effect.NOTHING
    if overrides(layer, "step", "step_async", "step_wait"):
        return Effect.UNKNOWN
    if is_a(layer, "VecNormalize") and not layer.norm_obs:
        return Effect.NOTHING
    found = next((key for key, names in _EFFECTS.items() if is_a(layer, *names)), Effect.UNKNOWN)
    does_more = found is Effect.NOTHING and overrides(layer, "reset", "action_masks")
    return Effect.UNKNOWN if does_more else found


def matters(layer: Any) -> bool:
    """Whether a model may act otherwise with it than without."""
    return effect(layer) not in (Effect.FILES, Effect.NOTHING)


def freeze(layer: Any) -> None:
    """Stop its running statistics."""
    if is_a(layer, "VecNormalize"):
        layer.training = False
    elif hasattr(type(layer), "update_running_mean") or "update_running_mean" in vars(layer):
        layer.update_running_mean = False


def statistics(layers: list[Any]) -> list[Any]:
    """The running means and variances by which these wrappers normalise observations."""
    found = [
        vars(layer)["obs_rms"] for layer in filter(matters, layers) if "obs_rms" in vars(layer)
    ]
    return [rms for each in found for rms in (each.values() if isinstance(each, dict) else [each])]


def names(layers: list[Any]) -> str:
    """Wrappers for a message."""
    return ", ".join(type(layer).__name__ for layer in layers) or "no wrapper"
