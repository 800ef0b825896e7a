"""Users' environments with their wrappers, single or vector, of Gymnasium or Stable-Baselines3.

``effects`` tells what a wrapper changes. ``setups`` takes a stack of them apart and lends it for
our episodes, which ``lanes`` feeds through the vector wrappers.
"""
