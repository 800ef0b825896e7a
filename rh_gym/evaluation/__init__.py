"""Policies on common episodes, and what their scores show. It may use every other stage.

A ``policy``, or one of users' ``models``, goes through ``playing``; ``evaluating`` gathers the
outcomes in a ``comparison``, whose intervals are ``estimates``.
"""

from rh_gym.evaluation.evaluating import evaluate

__all__ = ["evaluate"]
