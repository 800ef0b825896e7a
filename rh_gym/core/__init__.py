"""The general problem of the paper's sections 2 and 3. It imports nothing of energy.

A ``world`` is a ``timeline`` of slots, the ``rules`` of a budget with its ``mandatory`` slots, and
what an ``application`` adds. A ``gain`` says what a start is worth, as ``rows`` of news or by lead
as ``news``; from that follow the ``contribution``, the ``observations``, and the longest ``paths``.
A ``controller`` turns starts into costs.
"""
