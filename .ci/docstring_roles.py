"""A MkDocs hook that shows the docstrings' Sphinx roles, such as ``:class:``, as plain code."""

import re
from typing import Any


def on_page_content(html: str, **_: Any) -> str:
    return re.sub(r":(?:class|func|meth|attr|mod|data):(?=<code>)", "", html)
