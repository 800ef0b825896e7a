"""``RollingHorizonSched-v0``, one episode at a time."""

from itertools import chain, repeat
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Discrete

from rh_gym.checks import InputError, check_choice, check_seed
from rh_gym.compiled import Bools
from rh_gym.core import rules
from rh_gym.envs import observations
from rh_gym.envs.observations import Observation
from rh_gym.envs.rendering import Renderer, Trace
from rh_gym.envs.resets import Succession, chosen_problem, chosen_window, shown_seeds
from rh_gym.envs.viewers import viewer_for
from rh_gym.envs.wrapper_layers import pickled_stack
from rh_gym.problem import Episode, Problem

if TYPE_CHECKING:
    import pandas as pd

    from rh_gym.energy.ems.operation import Operation

# An endless supply of each mask, since a row of a new block costs less than a copy.
_MASKS = {
    allowed: chain.from_iterable(map(np.ndarray.copy, repeat(np.tile(allowed, (64, 1)))))
    for allowed in [(True, True), (True, False), (False, True)]
}


class RollingHorizonEnv(gymnasium.Env[Observation, Any]):
    """Decide at each 15-minute slot whether a rolling-horizon controller re-optimises.

    The controller has ``k = iterations_per_day × days`` iterations for the whole episode. PV
    forecasts keep improving, and an iteration collects the improvement since the last one for the
    slots that still lie ahead. ``gain`` and ``news`` put other things in the place of that
    improvement. ``RollingHorizonMarket-v0`` and ``RollingHorizonSite-v0`` are this environment with
    the defaults of their ``task``.

    **Actions.** ``Discrete(2)``: 0 skips, 1 starts an iteration. A mandatory slot always starts,
    and counts toward ``k``; no other slot can start once the rest of the budget is reserved for
    mandatory ones. A forbidden action is overruled; :meth:`action_masks` shows what is allowed.

    **Observations.** float32. ``"minimal"`` is ``[slot / T, used / k, c̃ / scale]``, where the
    contribution ``c̃`` is the gain (20) of starting now. ``"rich"`` appends the time of day, slots
    since the last start (of at most 16) and to the next mandatory one (of at most 96), the average
    gain (18) of starting now, the share of the average gain still to come, and the parts of ``c̃``
    that survive waiting one and two slots; under any other gain about a dozen values on what is at
    stake and to come; and under the EMS charges, prices and the day-ahead position.

    **Rewards.** ``"information_gain"``: ``c̃`` on a start, else 0. ``"ems_cost"``: minus the
    slot's bill in euros. ``"ems_saving"``: the bill under mandatory starts alone, less this bill.

    **Info.** For the slot to be decided: ``slot``, ``iterations_used``, ``contribution``,
    ``action_mask``, ``last_start``, ``contribution_parts`` (``c̃`` by lead), and the episode's
    ``window`` and ``seed``. For the step just made: ``started``, and under the EMS ``cost``,
    ``shortfall_kwh`` and ``pv_usage``, with sessions also ``unserved_kwh`` and ``unplanned_kwh``.
    ``reset`` gives the same keys.

    **Start.** Slot 0 is the free initial plan, so the first decision is slot 1. A seed names the
    weather and the scenario's window, whatever the budget, reward, observation and actions.
    ``options={"date": "2024-06-01"}`` picks the window instead.

    **End.** The step at slot ``T − 1`` terminates. Nothing truncates.

    :param task: whose defaults apply. ``"paper"``: those below. ``"market"``:
        ``scenario="market-2023"``, ``gain="priced"``, ``observation="rich"``. ``"site"``:
        ``scenario="site-2023"``, ``microgrid=Microgrid.site()``, ``gain="charging"``,
        ``observation="rich"``, ``mandatory=["13:00"]``, ``iterations_per_day=4``.
    :param days: the episode's length; ``T = 96 × days``. Default 3.
    :param iterations_per_day: 1 to 96. Default 12.
    :param errors: the law of forecast errors: ``"uniform"`` (default), ``"normal"``,
        ``"shifted"``, ``"normal:mean=0.3,sd=0.2"``, or a frozen ``scipy.stats`` law on [−1, 1].
    :param reward: see above. Default ``"information_gain"``.
    :param gain: what a start is worth. ``"energy"`` (default): that improvement, in kWh.
        ``"priced"``: the same in euros, with the news of the EVs that have come back.
        ``"charging"``: what planning the cars that have plugged in saves, in euros. Or a subclass
        of :class:`rh_gym.Gain`.
    :param news: a problem of your own, in place of scenario and gain: a file or DataFrame with
        ``known``, ``expires`` and ``value``, or a function ``(rng, times)`` that returns one.
    :param timezone: the clock of a log's days, and of stamps that have none.
    :param observation: see above. Default ``"minimal"``.
    :param scenario: a scenario file, a :class:`rh_gym.Scenario`, ``"market-2023"``,
        ``"market-2024"``, ``"site-2023"`` or ``"site-2024"``. A site brings its own ``forecasts``
        and ``drivers``. Default: the paper's three days.
    :param forecasts: a recorded archive, or a :class:`rh_gym.ForecastModel` or its ``.json`` file.
        Default: the paper's figures, simulated.
    :param mandatory: slot numbers or local times, or ``()`` for none. Default: each local noon,
        and none with ``news``.
    :param microgrid: a :class:`rh_gym.Microgrid`, for the EMS rewards and the gains in euros.
        A dict or text changes only the figures that it names.
    :param sessions, drivers: charging sessions to replay, or to draw the EVs' drivers from.
    :param alpha, beta, nesting: replace those figures of the :class:`rh_gym.ForecastModel`.
    :param start, end: use only the scenario's days from ``start`` up to, not including, ``end``.
    :param render_mode: ``"rgb_array"``, ``"ansi"`` or ``"human"``.
    :param problem: another environment's ``problem``, to share in place of all settings above.
    :ivar starts: the slots at which this episode has started an iteration.
    :ivar operation: the EMS, under its rewards.
    """

    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 24}  # noqa: RUF012

    def __init__(
        self, render_mode: str | None = None, problem: Problem | None = None, **settings: Any
    ) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.problem = chosen_problem(problem, settings)
        self.metadata = dict(self.metadata)  # Gymnasium 1.1's vector environments write into it
        self._succession = Succession()
        self.action_space = Discrete(2)
        space: Any = observations.observation_space(self.problem)
        self._viewer = viewer_for(self.problem)
        self._observes_ems = False
        self.operation: Operation | None = None
        if self.problem.settings.uses_ems:
            from rh_gym.energy.ems import operation

            self.operation = operation.Operation(self.problem)
            if self.problem.settings.observation == "rich":
                self._observes_ems = True
                low, high = self.operation.observation_bounds
                space = Box(np.append(space.low, low), np.append(space.high, high))
        self.observation_space = space
        self._episode: Episode | None = None
        self._slot = self._end = self.problem.slots
        self._renderer: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin the episode that ``seed`` names, or else the one that follows the last."""
        window = chosen_window(self.problem, options)
        if seed is None:
            last = np.array([self._episode.seed if self._episode else 0], np.uint64)
            seed = int(self._succession.after(last, self.np_random)[0])
        else:
            seed = check_seed(seed)
            super().reset(seed=seed)
            self._succession.seeded = self.np_random
        episode = self.problem.episode(seed, window)
        self._episode, self._window = episode, episode.window
        self._seed = shown_seeds(np.array([seed], np.uint64))[0]
        self._slot = self._end  # so that nothing can step if the EMS refuses this episode
        if self.operation:
            self.operation.begin(episode)
        self._viewer.begin(episode)
        self._mandatory = self.problem.mandatory_table[episode.window, ::-1].tolist()
        self._free = int(self.problem.free_starts[episode.window])
        self._slot = self._last_start = 0
        self.starts: list[int] = []
        observation, info = self._next_slot()
        info["started"] = False
        if self.operation:
            info.update(self.operation.account())
        if self.render_mode == "human":
            self.render()
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide the current slot."""
        slot = self._slot
        if slot == self._end:
            state = "the episode has ended" if self._episode else "no episode has begun"
            raise ResetNeeded(f"{state}: call reset() before step()")
        if type(action) is np.int64:  # as spaces sample it; arithmetic on it is slow
            action = int(action)
        if type(action) is not int or not 0 <= action <= 1:
            action = _checked(action)
        may_skip, may_start = self._allowed
        started = rules.starts(action, may_skip, may_start)
        if self.operation:
            reward, account = self.operation.step(started)
        else:
            reward = self._contribution if started else 0.0
        if started:
            self.starts.append(slot)
            self._last_start = slot
            if slot == self._mandatory[-1]:
                self._mandatory.pop()
            else:
                self._free -= 1
        observation, info = self._next_slot()
        info["started"] = started
        if self.operation:
            info.update(account)
        if self.render_mode == "human":
            self.render()
        return observation, reward, slot + 1 == self._end, False, info

    def _next_slot(self) -> tuple[Observation, dict[str, Any]]:
        self._slot = slot = self._slot + 1
        used, last, free, due = len(self.starts), self._last_start, self._free, self._mandatory[-1]
        contribution, observation, parts = self._viewer.show(slot, used, last, free, due)
        if self._observes_ems and self.operation:
            observation = np.append(observation, np.array(self.operation.observe(), np.float32))
        allowed = rules.allowed(slot, due, free) if slot < self._end else (True, False)
        self._contribution, self._allowed = contribution, allowed
        return observation, {
            "slot": slot,
            "iterations_used": used,
            "contribution": contribution,
            "action_mask": next(_MASKS[allowed]),
            "last_start": last,
            "window": self._window,
            "seed": self._seed,
            "contribution_parts": parts,
        }

    @property
    def slot(self) -> int:
        """The slot to be decided; ``T`` once the episode has ended."""
        return self._slot

    def action_masks(self) -> Bools:
        """Whether skipping and starting are allowed now, as sb3-contrib asks."""
        self._current("action_masks")
        return np.array(self._allowed)

    def peek_future(self) -> Episode:
        """The whole current episode, future included. A fair policy never calls this."""
        return self._current("peek_future")

    def ledger(self) -> "pd.DataFrame":
        """The EMS's flows, charges and bill, a row for each slot played so far."""
        self._current("ledger")
        if not self.operation:
            raise InputError("only the EMS keeps a ledger; use reward='ems_cost' or 'ems_saving'")
        return self.operation.ledger()

    def render(self) -> Any:
        """Show the episode so far: contributions, starts, mandatory slots and the budget left."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode, given to gym.make")
            return None
        episode = self._current("render")
        self._renderer = self._renderer or Renderer(self.render_mode)
        ledger = self.operation.ledger() if self.operation else None
        return self._renderer.show(Trace.of(episode, self.starts, self._slot, ledger))

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._renderer:
            self._renderer.close()
        self._renderer = None

    def pickled_with_wrappers(self) -> bytes:
        """For :func:`rh_gym.evaluate`, which copies an environment out of a worker process."""
        return pickled_stack(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_renderer": None}

    def _current(self, method: str) -> Episode:
        if self._episode is None:
            raise ResetNeeded(f"no episode has begun: call reset() before {method}()")
        return self._episode


def _checked(action: Any) -> int:
    is_scalar = isinstance(action, (np.generic, np.ndarray)) and not action.ndim
    value = action.item() if is_scalar else action
    if isinstance(value, int) and 0 <= value <= 1:
        return int(value)
    raise InputError(f"an action is 0 (skip) or 1 (start), not {action!r}")
