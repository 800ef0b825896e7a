"""The decision: a budget of starts, and what each is worth. It uses every stage up to ``gains``.

``definition`` has the problem and its episodes, ``rules`` says what a slot allows, and ``average``
solves the average-gain problem.
"""

from rh_gym.problem.definition import Episode, Problem, problem_of

__all__ = ["Episode", "Problem", "problem_of"]
