"""A user's settings, and the problem that they describe."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from rh_gym.problem.definition import Episode as Episode
    from rh_gym.problem.definition import Problem as Problem
    from rh_gym.problem.definition import problem_of as problem_of
else:
    __getattr__, __dir__, __all__ = lazy_loader.attach(
        __name__, submod_attrs={"definition": ["Episode", "Problem", "problem_of"]}
    )
