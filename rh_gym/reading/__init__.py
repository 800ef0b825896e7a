"""Users' files, as they were saved, turned into series, scenarios, archives, news and sessions.

One path serves them all: a container gives a table of text (``tables``), its rows get their place
in time (``times``), and a column becomes numbers in a unit (``values``). ``spelling`` knows how
people write things, and ``hints`` what the user said. Importing a module here loads pandas.
"""
