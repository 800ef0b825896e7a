"""What a start is worth to the microgrid.

``energy`` counts kWh as the paper does, and ``priced`` and ``charging`` count euros. The priced
gain takes the EVs' part from ``returns``, at the LP's ``reference`` values, which ``store`` keeps.
``logs`` gives two of the gains as news logs.
"""

from rh_gym.core.gain import Gain
from rh_gym.energy.gains.charging import ChargingGain
from rh_gym.energy.gains.energy import EnergyGain
from rh_gym.energy.gains.priced import PricedGain

GAINS: dict[str, type[Gain]] = {gain.name: gain for gain in (EnergyGain, PricedGain, ChargingGain)}
