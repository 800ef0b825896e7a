"""What a start is worth. It uses every stage up to ``ems``.

A ``gain`` is the ``news`` of an episode: ``energy`` counts kWh as the paper does, ``priced`` and
``charging`` count euros, and ``own`` is a user's log or function. The priced gain takes the EVs'
part from ``returns``, at the LP's ``reference`` values, which ``store`` keeps.
"""

from rh_gym.core.gain import Gain
from rh_gym.energy.gains.charging import ChargingGain
from rh_gym.energy.gains.energy import EnergyGain
from rh_gym.energy.gains.priced import PricedGain
from rh_gym.logs.gain import OwnNews

GAINS: dict[str, type[Gain]] = {
    gain.name: gain for gain in (EnergyGain, PricedGain, ChargingGain, OwnNews)
}
