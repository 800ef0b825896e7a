"""From a user's ``settings`` to the problem that they describe, and its episodes.

It reaches the applications through ``rh_gym.tasks`` alone. ``average`` solves the average-gain
problem.
"""

from rh_gym.problem.definition import Episode, Problem, problem_of

__all__ = ["Episode", "Problem", "problem_of"]
