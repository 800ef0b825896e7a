"""Charging sessions: the ``stays``, their ``energy``, and all ``columns`` together."""
