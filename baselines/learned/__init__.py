"""Policies that are fitted on reserved seeds, and stored as plain numbers.

``gain`` fits ``learned-gain`` in three steps: the ``labels`` of forks, their ``regression``, and
the ``tuning`` of a ``level``. ``threshold`` takes the last step alone. Both end in a ``trigger``,
which needs only NumPy, and which ``policy`` plays.
"""

from baselines.learned.policy import TriggerPolicy, load_policy
from baselines.learned.trigger import Trigger, is_trigger

__all__ = ["Trigger", "TriggerPolicy", "is_trigger", "load_policy"]
