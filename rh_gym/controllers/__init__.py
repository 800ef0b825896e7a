"""A user's own controller, as an application of the ``core``.

``loading`` finds and makes it, the ``loop`` runs it and checks what it returns, and the
``application`` gives it a timeline, a picture and, if it has ``news()``, a gain.
"""
