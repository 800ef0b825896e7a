"""Scenarios, forecast archives, news logs and sessions, and the way to them from users' files.

``reading`` turns a file into columns, ``scenario``, ``archive``, ``news`` and ``sessions`` hold
them, and ``importing`` joins several files into one. A ``record`` replays a log or an archive slot
by slot. ``builtin`` has the data that ships, the ``sites``' too. It uses no other stage.
"""
