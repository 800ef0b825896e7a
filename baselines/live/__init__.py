"""A policy in a real controller's loop.

The ``scheduler`` keeps its ``settings``, news and decisions in a ``store``. Time is cut into
``periods``, each of which a ``player`` shows to the policy as an episode of the environment.
"""
