"""Users' series, joined into a scenario and a forecast archive.

``run`` has ``import_scenario``, which ``rh-gym import`` also calls, and ``job`` checks its options.
"""
