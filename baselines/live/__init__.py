"""A policy in a real controller's loop.

The ``scheduler`` keeps its ``settings``, news and decisions in a ``store``, whose ``tables`` the
``schema`` defines. A ``clock`` cuts time into slots, which make up ``periods``, and ``deciding``
applies a period's rules to the policy's answer. There are two kinds of policy:

- One watches news. ``telling`` checks the rows, ``news_table`` keeps them, and in ``asking`` a
  ``player`` shows them to the policy as an episode. Only ``cars`` knows of energy.
- One was fitted on a controller, and ``observing`` shows it that controller's values.
"""
