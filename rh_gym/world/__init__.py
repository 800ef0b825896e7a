"""What happens whatever the controller does. It uses ``data`` and ``forecasts``.

``settings`` and ``microgrid`` are a user's choices, ``windows`` the days of the scenario that
they allow, and ``weather`` what a seed draws for one of those. ``tables`` keeps what depends on
the window alone.
"""
