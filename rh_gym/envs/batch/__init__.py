"""Many episodes of a gain, moved on together, for the vector environment and evaluation.

``stepping`` plays the rules of a slot. ``split`` gives a batch to each of its ``threads``, and they
all fill the arrays that are ``shown``.
"""

from rh_gym.envs.batch.stepping import Batch

__all__ = ["Batch"]
