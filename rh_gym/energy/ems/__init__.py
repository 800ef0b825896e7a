"""The energy management system (EMS), which turns a schedule into a bill. It uses ``world``.

Data flows one way: ``conditions`` (an episode's load, prices and trips) → ``planner`` (one
iteration: ``model``, made a ``matrix`` by ``compiler``, solved by ``simplex``) → ``simulator`` (the
plan against what happens) → ``operation`` (rewards and observations). ``vacancies``, ``warm_start``
and ``core`` only make the solve quicker.
"""
