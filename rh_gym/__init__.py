"""When should a rolling-horizon controller re-optimise?

Importing this package registers the environments with Gymnasium. The public names, which
``__init__.pyi`` lists, load on first use, so that nobody pays for Pyomo, pandas or matplotlib
without the feature that needs them.
"""

import gymnasium
import lazy_loader

from rh_gym.released import VERSION, keep_old_paths
from rh_gym.tasks import TASKS, Default

__version__ = VERSION

ENV_ID = "RollingHorizonSched-v0"
MARKET_ENV_ID = "RollingHorizonMarket-v0"
SITE_ENV_ID = "RollingHorizonSite-v0"
GARAGE_ENV_ID = "RollingHorizonGarage-v0"
CONTROLLER_ENV_ID = "RollingHorizon-v0"

_lookup, _, _names = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = keep_old_paths(_lookup)
__all__ = ["CONTROLLER_ENV_ID", "ENV_ID", "GARAGE_ENV_ID", "MARKET_ENV_ID", "SITE_ENV_ID", *_names]


def __dir__() -> list[str]:
    return sorted(__all__)


# The environment checks its own call order and actions; Gymnasium's wrappers for that would
# cost as much as a step.
for _id, _defaults in {
    ENV_ID: {},
    MARKET_ENV_ID: {name: Default(value) for name, value in TASKS["market"].items()},
    SITE_ENV_ID: {"task": "site"},
    GARAGE_ENV_ID: {"task": "garage"},
}.items():
    gymnasium.register(
        _id,
        entry_point="rh_gym.envs.single:RollingHorizonEnv",
        vector_entry_point="rh_gym.envs.vector:make_vector_env",
        order_enforce=False,
        disable_env_checker=True,
        kwargs=_defaults,
    )
gymnasium.register(
    CONTROLLER_ENV_ID,
    entry_point="rh_gym.envs.single:make_controller_env",
    vector_entry_point="rh_gym.envs.vector:make_controller_envs",
    order_enforce=False,
    disable_env_checker=True,
)
