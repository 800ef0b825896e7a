"""The environment of every task, one episode at a time."""

from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete

from rh_gym.checks import InputError, check_choice, check_seed
from rh_gym.compiled import Bools
from rh_gym.core import rules
from rh_gym.core.observations import Observation
from rh_gym.envs.playthrough import Playthrough
from rh_gym.envs.rendering import Renderer, Trace
from rh_gym.envs.resets import Succession, check_has_controller, chosen_problem, chosen_window
from rh_gym.envs.wrapper_layers import pickled_stack
from rh_gym.problem import Episode, Problem

if TYPE_CHECKING:
    import pandas as pd


class RollingHorizonEnv(gymnasium.Env[Observation, Any]):
    """Decide at each slot whether a rolling-horizon controller re-optimises.

    The controller has ``k = iterations_per_day × days`` iterations for the whole episode. PV
    forecasts keep improving, and an iteration collects the improvement since the last one for the
    slots that still lie ahead. ``gain`` and ``news`` put other things in the place of that
    improvement. ``RollingHorizonMarket-v0``, ``RollingHorizonSite-v0`` and
    ``RollingHorizonGarage-v0`` are this environment with the defaults of their ``task``.

    **Actions.** ``Discrete(2)``: 0 skips, 1 starts an iteration. A mandatory slot always starts,
    and counts toward ``k``; no other slot can start once the rest of the budget is reserved for
    mandatory ones. A forbidden action is overruled; :meth:`action_masks` shows what is allowed.

    **Observations.** float32. ``"minimal"`` is ``[slot / T, used / k, c̃ / scale]``, where the
    contribution ``c̃`` is the gain (20) of starting now. ``"rich"`` appends the time of day, slots
    since the last start (of at most 16) and to the next mandatory one (of at most 96), the average
    gain (18) of starting now, the share of the average gain still to come, and the parts of ``c̃``
    that survive waiting one and two slots; under any other gain about a dozen values on what is at
    stake and to come; and under the EMS charges, prices and the day-ahead position. ``"state"`` is
    ``[slot / T, used / k, slots since the last start / T]`` and then the controller's own values.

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
        ``observation="rich"``, ``mandatory=["13:00"]``, ``iterations_per_day=4``. ``"garage"``:
        the site's, with ``microgrid="evs=60,connection_kw=60"``, ``reward="ems_saving"`` and
        ``observation="state"``.
    :param days: the episode's length; ``T = 96 × days``. Default 3.
    :param iterations_per_day: 1 to 96. Default 12.
    :param budget: ``k`` for the whole episode, in place of ``iterations_per_day``.
    :param errors: the law of forecast errors: ``"uniform"`` (default), ``"normal"``,
        ``"shifted"``, ``"normal:mean=0.3,sd=0.2"``, or a frozen ``scipy.stats`` law on [−1, 1].
    :param reward: see above. Default ``"information_gain"``.
    :param gain: what a start is worth. ``"energy"`` (default): that improvement, in kWh.
        ``"priced"``: the same in euros, with the news of the EVs that have come back.
        ``"charging"``: what planning the cars that have plugged in saves, in euros. Or a subclass
        of :class:`rh_gym.Gain`.
    :param news: a problem of your own, in place of scenario and gain: a file or DataFrame with
        ``known``, ``expires`` and ``value``, or a function ``(rng, times)`` that returns one.
    :param slot: with ``news``, a slot's length: ``"1min"``, ``"1h"``, ``"1D"`` or a ``timedelta``
        that divides a day. Default ``"15min"``.
    :param controller: a :class:`rh_gym.Controller` of your own, in place of all else: its class, a
        function that returns one, or ``"file.py:Name"``. The reward is minus its cost, and the
        observation is ``"state"``. ``budget`` and ``mandatory`` are then none by default.
    :param start_cost: with ``controller``, what each start but the initial plan costs. Default 0.
    :param min_gap: with ``controller``, the fewest slots from one start to the next. Default 1.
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
    :ivar observation_names: the name of each observed value.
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
        self._play = Playthrough(self.problem)
        self.observation_space = self.problem.observation_space()
        self.observation_names = self.problem.observation_names
        self._episode: Episode | None = None
        self._end = self.problem.slots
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
        self._episode = self.problem.episode(seed, window)
        shown, self.starts = self._play.begin(self._episode), self._play.starts
        if self.render_mode == "human":
            self.render()
        return shown

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide the current slot."""
        play = self._play
        if play.slot == self._end:
            state = "the episode has ended" if self._episode else "no episode has begun"
            raise ResetNeeded(f"{state}: call reset() before step()")
        if type(action) is np.int64:  # as spaces sample it; arithmetic on it is slow
            action = int(action)
        if type(action) is not int or not 0 <= action <= 1:
            action = _checked(action)
        may_skip, may_start = play.allowed
        observation, reward, info = play.play(rules.starts(action, may_skip, may_start))
        if self.render_mode == "human":
            self.render()
        return observation, reward, play.slot == self._end, False, info

    @property
    def slot(self) -> int:
        """The slot to be decided; ``T`` once the episode has ended."""
        return self._play.slot

    @property
    def operation(self) -> Any:
        """What runs the EMS or the user's controller; ``None`` where the reward is a gain."""
        return self._play.loop

    @operation.setter
    def operation(self, loop: Any) -> None:
        self._play.loop = loop

    def action_masks(self) -> Bools:
        """Whether skipping and starting are allowed now, as sb3-contrib asks."""
        self._current("action_masks")
        return np.array(self._play.allowed)

    def peek_future(self) -> Episode:
        """The whole current episode, future included. A fair policy never calls this."""
        return self._current("peek_future")

    def ledger(self) -> "pd.DataFrame":
        """A row for each slot so far: the EMS's flows and bill, or a controller's costs."""
        self._current("ledger")
        if not self.operation:
            raise InputError("a gain has no ledger; use reward='ems_cost' or 'ems_saving'")
        return self.operation.ledger()

    def render(self) -> Any:
        """Show the episode so far: contributions, starts, mandatory slots and the budget left."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode, given to gym.make")
            return None
        episode = self._current("render")
        self._renderer = self._renderer or Renderer(self.render_mode)
        return self._renderer.show(Trace.of(episode, self.starts, self.slot, self.operation))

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


def make_controller_env(render_mode: str | None = None, **arguments: Any) -> RollingHorizonEnv:
    """The entry point of ``RollingHorizon-v0``."""
    check_has_controller(arguments)
    return RollingHorizonEnv(render_mode, **arguments)


make_controller_env.metadata = RollingHorizonEnv.metadata  # type: ignore[attr-defined]


def _checked(action: Any) -> int:
    is_scalar = isinstance(action, (np.generic, np.ndarray)) and not action.ndim
    value = action.item() if is_scalar else action
    if isinstance(value, int) and 0 <= value <= 1:
        return int(value)
    raise InputError(f"an action is 0 (skip) or 1 (start), not {action!r}")
