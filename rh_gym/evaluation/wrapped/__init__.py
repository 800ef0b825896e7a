"""Users' environments with their wrappers, single or vector, of Gymnasium or Stable-Baselines3.

``effects`` tells what a wrapper changes, and ``changes`` whether an object has code of a user's.
``environments`` takes a stack of wrappers apart and lends it for our episodes, which ``lanes``
feeds through the vector wrappers. ``rewards`` reads what those episodes return.
"""
