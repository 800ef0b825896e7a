"""Ask a controller's policy, with the observation that ``RollingHorizon-v0`` would show it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines.live.asking import Answer, Question
from baselines.live.controller_settings import ControllerSettings
from baselines.live.tables import Tables
from rh_gym.checks import InputError
from rh_gym.controllers.loop import names_of, values_of
from rh_gym.core.observations import state_shares


class ObservingAsker:
    """Such a policy has no memory, so a slot's answer follows from the file and the values."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings

    def ask(self, tables: Tables, question: Question) -> Answer:
        """See :class:`baselines.live.asking.Asker`."""
        slot, period, starts = question.slot, question.period, question.starts
        if question.observation is None and not starts:
            return Answer()  # a controller has nothing to show before its first plan
        values = self._values(question.observation, slot - period.first)
        if not starts:
            return Answer()
        counts = slot - period.first, len(starts) - 1, starts[-1] - period.first
        shares = state_shares(*counts, self._settings.slots, max(period.budget, 1))
        observations = np.array([(*shares, *values)], np.float32)
        trained = self._settings.policy.trained
        return Answer(trained is not None and bool(trained.wants(observations)[0]))

    def _values(self, observed: Any, place: int) -> list[float]:
        """The values in the policy's order, if they are just those that it learned on."""
        names, policy = self._settings.values, self._settings.policy.name
        wanted = f"{policy} learned on {', '.join(names) or 'no values'}"
        if observed is None and names:
            raise InputError(
                "give what the controller's observe() returns as observation (--observation): "
                + wanted
            )
        if observed is None or isinstance(observed, Iterator):
            observed = [*(observed or ())]
        given = names_of(observed, place)
        lacks, has = [n for n in names if n not in given], [n for n in given if n not in names]
        if lacks and not hasattr(observed, "keys") and "value_0" not in names:
            raise InputError(f"the observation must name its values, as a dict does: {wanted}")
        if lacks or has:
            faults = ((f"lacks {', '.join(lacks)}", lacks), (f"also has {', '.join(has)}", has))
            fault = " and ".join(text for text, some in faults if some)
            raise InputError(f"the observation {fault}; {wanted}")
        return values_of(observed, names, place)
