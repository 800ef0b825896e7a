"""Charging sessions.

``stays``, ``energy`` and ``drivers`` choose their columns, ``times`` reads the stays, and
``doubts`` finds implausible rows. ``columns`` runs them all, and ``frame`` has ``read_sessions``.
"""
