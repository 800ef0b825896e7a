"""Scenarios and forecast archives, and the way to them from users' files.

``reading`` turns a file into columns, ``scenario`` and ``archive`` hold them, and ``importing``
joins several files into one. ``builtin`` has the data that ships. It uses no other stage.
"""
