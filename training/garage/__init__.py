"""Train ``learned-garage`` from the bill alone.

``samples`` forks the EMS, to measure what unplanned cars lose by waiting. ``fitting`` regresses
that on the observation, and then learns when to start in a ``rehearsal``: a copy of the task in
which the predicted losses stand in for the LP. ``run`` strings those together.
"""
