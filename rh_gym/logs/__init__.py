"""A user's own news, as an application of the ``core``.

A ``log`` has the rows, or a function simulates them. The ``calendar`` lays slots over its days, the
``gain`` replays it, and the ``application`` ties those together.
"""
