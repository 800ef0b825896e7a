"""A policy in a real controller's loop.

The ``scheduler`` keeps its ``settings``, news and decisions in a ``store``, whose ``tables`` the
``schema`` defines. Its ``clock`` cuts time into slots, which make up ``periods``. ``deciding``
applies a period's rules to the answer that ``asking`` gets from the policy, to which a ``player``
shows the period as an episode of the environment. Only ``cars`` knows of energy.
"""
