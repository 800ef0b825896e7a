"""``rh-gym import``: users' series, joined into a scenario and a forecast archive."""
