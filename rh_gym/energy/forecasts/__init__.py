"""How PV forecasts improve. It uses ``data``.

``simulated`` draws them from a ``model`` and its error ``laws``, and ``recorded`` replays an
archive; both follow the ``protocol``. ``calibration`` fits a model to an archive.
"""
