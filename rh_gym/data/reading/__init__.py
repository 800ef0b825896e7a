"""Users' files, as they were saved, turned into series, scenarios and archives.

One way in serves all three: bytes (``text``, ``workbook``) → a ``table`` of text cells →
``numbers`` and ``stamps`` → instants (``clock``). Importing a module here loads pandas.
"""
