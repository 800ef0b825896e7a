"""Policies on common episodes, and what their scores show. It may use every other stage.

``matching`` decides whether a ``policy``, or one of users' ``models``, plays in batches or on the
``wrapped`` environment, and refuses a model with ``lost_wrappers``. That gives ``schedules``,
which ``playing`` turns into outcomes.
Where a user's code has a say, ``own_reward`` tells whether the returns are still our model's.
A policy is ``following`` each episode that a loop asks it about, some of them in a ``shadow``.
``user_policies`` are spread over cores only if no ``policy_state`` outlasts an episode.
``evaluating`` plays the episodes that ``sampling`` picks, and gathers the outcomes in a
``comparison``, whose intervals are ``estimates``.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from rh_gym.evaluation.evaluating import evaluate as evaluate
else:  # a policy needs only ``policy``, and should not wait for the rest
    __getattr__, __dir__, __all__ = lazy_loader.attach(
        __name__, submod_attrs={"evaluating": ["evaluate"]}
    )
