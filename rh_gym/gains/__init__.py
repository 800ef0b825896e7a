"""What a start is worth. It uses every stage up to ``ems``.

``energy`` counts kWh, as the paper does, and ``priced`` counts euros; both follow the ``protocol``
and give their gains as ``news``. The priced gain takes the EVs' part from ``returns``, at the LP's
``reference`` values, which ``store`` keeps.
"""
