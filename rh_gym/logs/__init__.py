"""What happens whatever the controller does. It uses ``data`` and ``forecasts``.

``settings`` and ``microgrid`` are a user's choices, over the defaults of the ``tasks``. ``windows``
are the days that they allow, of a scenario or of a log's ``calendar``, with their ``mandatory``
slots and their ``tariff``. ``weather`` is what a seed draws for one of those, ``cars`` included.
``tables`` keeps what depends on the window alone.
"""
