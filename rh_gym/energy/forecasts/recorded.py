"""A forecast archive, replayed as it was recorded."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds, kernel
from rh_gym.core.rows import AVERAGED_DAYS, MOST_HISTORY, EpisodeRows, Record
from rh_gym.energy.archive import Archive, utc_stamp
from rh_gym.energy.forecasts.model import ForecastModel
from rh_gym.energy.forecasts.protocol import Rises, Valued, ahead
from rh_gym.energy.scenario import Scenario
from rh_gym.slots import SLOT_S, SLOTS_PER_DAY
from rh_gym.stream import Purpose, reserved_seeds

# An archive may leave out the night at either end and still cover its first and last day.
_NIGHT_SLOTS = SLOTS_PER_DAY // 2

_TWILIGHT = 0.01  # of the peak; an archive that leaves out the night may leave out this too


def changes_of(archive: Archive) -> Floats:
    """How far each row moves its slot's lower bound, which is 0 before the first."""
    return archive.lower_kwh - np.where(archive.revises, np.roll(archive.lower_kwh, 1), 0.0)


class RecordedForecasts:
    """``lower[l, t]`` is the latest lower bound issued by slot ``t``, and 0 before the first.

    A :class:`Forecasts` in which the seed picks the window and nothing else.
    Slots are numbered as the scenario's rows, and go below zero where the archive is older.
    """

    contribution_range = (-4.0, 4.0)

    def __init__(self, archive: Archive, scenario: Scenario, slots: int) -> None:
        self.archive = archive
        self.slots = slots
        # A day-ahead issue revises a whole day at once, so gains reach several slots' worth of PV.
        self.scale_kwh = 4 * scenario.peak_kwh or 1.0
        self._scenario = scenario
        self._targets = (archive.time_s - scenario.utc_s[0]) // SLOT_S
        self._known_from = -((scenario.utc_s[0] - archive.issued_s) // SLOT_S)
        changes = changes_of(archive)

        leads = self._targets - self._known_from
        useful = (leads >= 0) & (leads < slots) & (changes != 0)
        rows = self._known_from[useful], self._targets[useful] + 1, changes[useful]
        self.record = Record(*rows, outlasting=False)
        self.leads = int(leads[useful].max(initial=0)) + 1

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "record" not in state:  # as releases before 0.3 pickled it
            known, leads, changes = state["_news"]
            self.record = Record(known, known + leads + 1, changes, outlasting=False)

    def content(self) -> list:
        archive = self.archive
        central = [] if archive.expected_kwh is None else [archive.expected_kwh]
        return [self._known_from, self._targets, archive.lower_kwh, archive.upper_kwh, *central]

    def covers(self, firsts: Ints) -> Ints:
        def recorded(begin: Ints, end: Ints) -> Ints:
            return np.searchsorted(self._targets, end) - np.searchsorted(self._targets, begin)

        days = firsts[:, None] + np.arange(0, self.slots, SLOTS_PER_DAY)
        has_day = recorded(days, days + SLOTS_PER_DAY) > 0
        inside = firsts + _NIGHT_SLOTS >= self._targets[0]
        inside &= firsts + self.slots - _NIGHT_SLOTS <= self._targets[-1] + 1
        whole, length = inside & has_day.all(axis=1), self.slots // SLOTS_PER_DAY
        if not whole.any() and inside.any():
            missing = np.unique(days[inside][~has_day[inside]]) + _NIGHT_SLOTS
            dates = dict.fromkeys(self._scenario.stamp(row)[:10] for row in missing[:20])
            raise InputError(
                f"the archive has no forecast for {', '.join([*dates][:5])}, so it covers no "
                f"{length} days in a row; add the forecasts of each missing day, or lower days"
            )
        if not whole.any():
            times = self.archive.time_s
            raise InputError(
                f"the archive ({utc_stamp(times[0])} to {utc_stamp(times[-1])}) covers no "
                f"{length} days in a row of the scenario "
                f"({self._scenario.stamp(0)} to {self._scenario.stamp(-1)}); "
                "give the scenario that belongs to it"
            )
        self._warn_of_holes(firsts[whole])
        return firsts[whole]

    def reveal(self, seeds: Seeds, firsts: Ints, slots: Ints) -> Floats:
        return self.record.rises(firsts, slots, self.slots, self.leads)

    def follow(self, seeds: Seeds, firsts: Ints) -> Rises:
        return partial(self.reveal, seeds, firsts)

    def valued(self, worth: Floats, leads: int) -> Valued:
        return partial(self._reveal_valued, ahead(worth, self.leads), leads)

    def initial_lower_kwh(self, seed: int, first: int) -> Floats:
        return self._known_by(first, 0, self.archive.lower_kwh)

    def expected_kwh(self, first: int, slot: int, lower_kwh: Callable[[int], Floats]) -> Floats:
        return self._known_by(first, slot, self._central_kwh)

    @cached_property
    def _central_kwh(self) -> Floats:
        archive = self.archive
        centre = (archive.lower_kwh + archive.upper_kwh) / 2
        return centre if archive.expected_kwh is None else archive.expected_kwh

    def realised_kwh(self, seed: int, first: int, last_lower_kwh: Floats) -> Floats:
        return self._scenario.pv_kwh[first : first + self.slots]

    def average_rises(self, first: int) -> Floats:
        """The mean rises of the earlier days at each time of day; of none, the paper's model."""
        earlier = self._earlier(first, AVERAGED_DAYS, SLOTS_PER_DAY)
        if len(earlier):
            day = np.arange(SLOTS_PER_DAY)
            firsts, slots = np.repeat(earlier, len(day)), np.tile(day, len(earlier))
            rises = self.record.rises(firsts, slots, self.slots + len(day), self.leads)
            mean = rises.T.reshape(len(earlier), len(day), -1).mean(axis=0)
            average = np.tile(mean, (self.slots // len(day), 1))
        else:
            model = ForecastModel()
            centre = self._known_by(first, 0, self.archive.lower_kwh + self.archive.upper_kwh) / 2
            steps = np.append(model.steps, np.zeros(self.leads))[: self.leads]
            average = ahead(centre, self.leads) * steps
        return average * ahead(np.ones(self.slots), self.leads)

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        earlier = self._earlier(first, min(count, MOST_HISTORY), self.slots)
        return reserved_seeds(seed, Purpose.HISTORY, len(earlier)), earlier

    def examples(self, first: int, count: int) -> EpisodeRows:
        """For each of the latest days before ``first``, an episode of days like it."""
        earlier = self._earlier(first, min(count, MOST_HISTORY), SLOTS_PER_DAY)
        return self.record.repeat_days(earlier, self.slots)

    def _warn_of_holes(self, firsts: Ints) -> None:
        pv_kwh = self._scenario.pv_kwh
        played = np.zeros(len(pv_kwh) + 1, np.int64)
        played[firsts] += 1
        played[firsts + self.slots] -= 1
        in_time = self._targets[self._known_from <= self._targets]
        holes = (played.cumsum()[:-1] > 0) & (pv_kwh > 0)
        holes[in_time[(in_time >= 0) & (in_time < len(holes))]] = False
        if (pv_kwh[holes] > _TWILIGHT * pv_kwh.max()).any():
            warnings.warn(
                f"{holes.sum():,} sunny slots have no forecast in the archive by the time they "
                f"begin, the first at {self._scenario.stamp(int(holes.argmax()))}. Their lower "
                f"bound is 0, so no plan counts on their {pv_kwh[holes].sum():,.1f} kWh of PV. An "
                "archive needs a row for every quarter-hour; `rh-gym import --archive-out` makes "
                "those from hourly forecasts",
                stacklevel=2,
            )

    def _reveal_valued(self, worth: Floats, leads: int, *episodes: Any) -> Rises:
        return partial(self._valued_rises, worth, leads, *episodes)

    def _valued_rises(
        self, worth: Floats, leads: int, seeds: Seeds, firsts: Ints, valued_from: Ints, slots: Ints
    ) -> Floats:
        rises, rows = np.zeros((leads, len(slots))), np.minimum(valued_from + slots, len(worth) - 1)
        rises[: self.leads] = self.reveal(seeds, firsts, slots) * worth[rows].T
        return rises

    def _earlier(self, first: int, count: int, length: int) -> Ints:
        """The latest runs of ``length`` slots, a day apart, that are over by ``first``."""
        begins = first - length - SLOTS_PER_DAY * np.arange(count)
        ends = np.searchsorted(self._targets, [begins, begins + SLOTS_PER_DAY])
        return begins[(ends[1] > ends[0]) & (begins + _NIGHT_SLOTS >= self._targets[0])]

    def _known_by(self, first: int, slot: int, bound_kwh: Floats) -> Floats:
        return _latest(self._targets, self._known_from, bound_kwh, first, slot, self.slots)


@kernel
def _latest(
    targets: Ints, known_from: Ints, kwh: Floats, first: int, slot: int, slots: int
) -> Floats:
    """Each slot's last forecast that is known by ``slot``, and by the time that it begins."""
    values = np.zeros(slots)
    for row in range(np.searchsorted(targets, first), np.searchsorted(targets, first + slots)):
        if known_from[row] <= min(first + slot, targets[row]):
            values[targets[row] - first] = kwh[row]
    return values
