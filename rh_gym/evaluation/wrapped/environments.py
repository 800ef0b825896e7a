"""A user's environment, taken apart into its wrappers, and lent for episodes of our own."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv, VectorWrapper

from rh_gym.checks import InputError
from rh_gym.envs import wrapper_layers
from rh_gym.envs.pickling import LIBRARIES, is_a, loads_here, package_of
from rh_gym.envs.shaping import Potential
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.wrapped.changes import is_changed
from rh_gym.evaluation.wrapped.effects import Effect, effect, freeze, matters, names
from rh_gym.evaluation.wrapped.lanes import GymFirstLane, GymLanes, Sb3FirstLane, Sb3Lanes
from rh_gym.evaluation.wrapped.rewards import RewardCounter, is_aid
from rh_gym.problem import Problem, problem_of


@dataclass(frozen=True)
class VectorLevel:
    """Vector wrappers from the outermost in, and the vector environment that they wrap."""

    wrappers: list[Any]
    leaf: Any


@dataclass(frozen=True)
class BorrowedEnv:
    """Where a policy plays: a single ``env``, all its ``layers``, and the ``bare`` one inside."""

    env: Any
    layers: list[Any]
    bare: RollingHorizonEnv
    action_space: Any
    meters: list[RewardCounter]


@dataclass(frozen=True)
class WrappedEnv:
    """Vector wrappers, over the wrappers of the first sub-environment, over that environment.

    :param single: from the outermost wrapper to the environment.
    :param moved_to: another environment, to play in place of that one.
    :param metered: the layers whose rewards are added up, from the environment outward.
    """

    levels: list[VectorLevel]
    single: list[Any]
    moved_to: RollingHorizonEnv | None = None
    metered: list[Any] = field(default_factory=list)

    @staticmethod
    def of(env: Any, alike: bool = True) -> "WrappedEnv":
        """Take apart a single environment, a vector one of Gymnasium or SB3, or a problem.

        :param alike: refuse sub-environments that differ from the first.
        """
        levels, inside = levels_of(env)
        singles = [wrapper_layers.layers(each) for each in _single_envs(inside)]
        outer = [wrapper for level in levels for wrapper in level.wrappers]
        if alike and any(is_a(each, "Counted", "VectorCounted") for each in (*outer, *singles[0])):
            raise InputError(
                "evaluate would play a benchmark task's environment uncounted, and on test seeds; "
                "step it yourself, or call task.report(policy)"
            )
        problems = [problem_of(layers[-1]) for layers in singles]
        if not isinstance(singles[0][-1], RollingHorizonEnv):
            raise InputError(
                f"cannot tell what a {names(singles[0][-1:])} does; make it a gym.Wrapper or a "
                "subclass of rh_gym.RollingHorizonEnv"
            )
        for layers, problem in zip(singles[1:], problems[1:], strict=True):
            same = _kinds(layers) == _kinds(singles[0]) and same_problem(problem, problems[0])
            if alike and not same:
                raise InputError(
                    f"the environments in this {type(inside).__name__} differ in their settings "
                    "or wrappers; evaluate on one kind at a time"
                )
        return WrappedEnv(levels, singles[0])

    @property
    def problem(self) -> Problem:
        """The problem that is played."""
        return (self.moved_to or self.single[-1]).problem

    @property
    def layers(self) -> list[Any]:
        """Every wrapper from the outermost in, and then the environment."""
        return [*self.vector_layers, *self.single]

    @property
    def vector_layers(self) -> list[Any]:
        """The vector wrappers, from the outermost in."""
        return [wrapper for level in self.levels for wrapper in level.wrappers]

    @property
    def mattering(self) -> list[Any]:
        """The layers that may change what a model does."""
        return list(filter(matters, self.layers))

    @property
    def rewarding(self) -> list[Any]:
        """The layers to meter, from the environment outward; none if its reward is surely ours."""
        *wrappers, bare = self.layers
        unknown = [layer for layer in self.layers if effect(layer) is Effect.UNKNOWN]
        outer = [each for each in wrappers if is_aid(each) or _is_among(each, unknown)]
        return [bare, *reversed(outer)] if unknown else []

    def metered_as(self, given: "WrappedEnv") -> "WrappedEnv":
        """With meters on the layers that it shares with ``given``, which decides the reward."""
        return replace(self, metered=[x for x in given.rewarding if _is_among(x, self.layers)])

    def taking(self, actions: Any) -> "WrappedEnv":
        """Without the wrappers outside the outermost layer that takes these actions."""
        for i, level in enumerate(self.levels):
            for j, wrapper in enumerate(level.wrappers):
                if spaces_of(wrapper)[1] == actions:
                    kept = VectorLevel(level.wrappers[j:], level.leaf)
                    return WrappedEnv([kept, *self.levels[i + 1 :]], self.single)
        takes = [layer.action_space == actions for layer in self.single[:-1]]
        return WrappedEnv([], self.single[[*takes, True].index(True) :])

    @property
    def spaces(self) -> tuple[Any, Any]:
        """One lane's observation and action space, as a policy sees them."""
        return spaces_of(self.layers[0])

    @contextmanager
    def lent(self) -> Iterator[BorrowedEnv]:
        """The same objects on a copy of their state, frozen, and with no monitor's files.

        Afterwards they are as they were, also in mid-episode. They are not copied whole, because
        a policy may hold them and ask them for masks or statistics.
        """
        layers, bare = self.layers, self.single[-1]
        states = [vars(layer) for layer in layers]
        copies: dict[int, Any] = {id(layer): layer for layer in layers}
        controller = getattr(bare.operation, "controller", None)
        if controller is not None and _copied({"": controller}, copies)[""] is controller:
            copies[id(controller)] = None  # it cannot be copied, so the loop makes another
        try:
            bare.__dict__ = _copied({**vars(bare), "_renderer": None}, copies)
            if self.moved_to:
                copies[id(bare.problem)] = self.problem
                vars(bare).update(_copied(vars(self.moved_to), copies))
            env = self._rewrap(self.single[:-1], bare, copies)
            if self.moved_to:
                env = _SeedsEpisode(env, bare)
            for level in reversed(self.levels):
                is_gym = isinstance(level.leaf, VectorEnv)
                below: Any = GymLanes if is_gym else Sb3Lanes
                lanes = copies[id(level.leaf)] = below(env, level.leaf)
                top = self._rewrap(level.wrappers, lanes, copies)
                env = (GymFirstLane if is_gym else Sb3FirstLane)(top, lanes)
            kept = [layer for layer in layers if copies[id(layer)] is layer]
            meters = list(map(RewardCounter, self.metered))
            for meter in meters:
                vars(meter.layer)[meter.method] = meter
            yield BorrowedEnv(env, kept, bare, self.spaces[1], meters)
        finally:
            for layer, state in zip(layers, states, strict=True):
                layer.__dict__ = state

    def _rewrap(self, wrappers: list[Any], inner: Any, copies: dict[int, Any]) -> Any:
        for wrapper in reversed(wrappers):
            # A limit that shortened training has no say in another environment's episodes.
            if effect(wrapper) is Effect.FILES or (self.moved_to and is_a(wrapper, "TimeLimit")):
                copies[id(wrapper)] = inner
                continue
            wrapper.__dict__ = _copied(vars(wrapper), copies)
            freeze(wrapper)
            if self.moved_to and is_a(wrapper, "ShapedReward", "VectorShapedReward"):
                wrapper.potential = Potential(self.problem, wrapper.potential.scale)
            inner = wrapper
        return inner


class _SeedsEpisode(gymnasium.Wrapper):
    """Plays the seed's whole episode, whichever day training wrappers pick or end early."""

    def __init__(self, env: gymnasium.Env, bare: RollingHorizonEnv) -> None:
        super().__init__(env)
        self.bare = bare

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple:
        vars(self.bare)["reset"] = lambda **_: type(self.bare).reset(self.bare, seed=seed)
        try:
            return self.env.reset(seed=seed, options=options)
        finally:
            del vars(self.bare)["reset"]

    def step(self, action: Any) -> tuple:
        slot = self.bare.slot
        observation, reward, terminated, truncated, info = self.env.step(action)
        if slot < self.bare.slot < self.bare.problem.slots:
            terminated = truncated = False
        return observation, reward, terminated, truncated, info


def spaces_of(env: Any) -> tuple[Any, Any]:
    """The observation and action space of an environment, or of one lane of a vector one."""
    if isinstance(env, VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


def levels_of(env: Any) -> tuple[list[VectorLevel], Any]:
    """The vector wrappers around an environment, and what is inside them."""
    wrappers = []
    while isinstance(env, VectorWrapper) or is_a(env, "VecEnvWrapper"):
        wrappers.append(env)
        env = env.env if isinstance(env, VectorWrapper) else env.venv
    levels = [VectorLevel(wrappers, env)] if wrappers else []
    if (package_of(type(env)), type(env).__name__) != ("training", "TrainingVecEnv") or (
        is_changed(env)
    ):
        return levels, env
    inner, inside = levels_of(env.env)
    return levels + inner, inside


def same_problem(one: Problem, other: Problem) -> bool:
    """Whether they give the same episodes, observations and rewards."""
    ours, theirs = one.settings.describe(), other.settings.describe()
    alike = all(ours[name] == theirs[name] for name in ("reward", "observation", "microgrid"))
    return alike and not one.differences(other.signature)


def _single_envs(env: Any) -> list[Any]:
    if is_a(env, "VectorEnv", "VecEnv") and (
        package_of(type(env)) not in LIBRARIES or is_changed(env)
    ):
        raise InputError(
            f"cannot tell what a {names([env])} does, with code of yours in it; evaluate on one "
            "environment, or put that code in a vector wrapper"
        )
    if is_a(env, "DummyVecEnv", "SyncVectorEnv"):
        return list(env.envs)
    if is_a(env, "SubprocVecEnv", "AsyncVectorEnv", "_InSeveralProcesses"):
        return _from_workers(env)
    return [env if isinstance(env, gymnasium.Env) else RollingHorizonEnv(problem=problem_of(env))]


def _from_workers(env: Any) -> list[Any]:
    method, is_gym = RollingHorizonEnv.pickled_with_wrappers.__name__, isinstance(env, VectorEnv)
    if env.closed:
        raise InputError(f"this {names([env])} is closed")
    # A worker that is asked for what it lacks dies.
    if not (all(env.call("has_wrapper_attr", method)) if is_gym else env.has_attr(method)):
        raise InputError(f"expected an environment of RollingHorizonSched-v0, not {env!r}")
    copies = [loads_here(each) for each in (env.call if is_gym else env.env_method)(method)]
    for copy in copies:
        if isinstance(copy, str):
            raise InputError(
                f"cannot copy an environment out of this {names([env])} ({copy}); "
                "evaluate on one with the same wrappers in this process"
            )
    return copies


def _kinds(layers: list[Any]) -> tuple:
    operation = getattr(layers[-1], "operation", None)
    microgrid = getattr(operation, "microgrid", None)
    return names(list(filter(matters, layers))), names([operation]), microgrid


def _is_among(layer: Any, layers: list[Any]) -> bool:
    return any(layer is other for other in layers)


def _copied(state: dict[str, Any], copies: dict[int, Any]) -> dict[str, Any]:
    """A deep copy that shares what cannot be copied, such as a lock or an open file."""
    result = {}
    for name, value in state.items():
        known = len(copies)
        try:
            result[name] = deepcopy(value, copies)
        except Exception:  # users' objects can raise anything
            result[name] = value
            for half_made in list(copies)[known:]:
                del copies[half_made]
    return result
