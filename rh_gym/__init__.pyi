from .checks import InputError
from .data.archive import Archive
from .data.importing.run import Imported, import_scenario
from .data.reading.series import read_series
from .data.scenario import Scenario
from .envs.shaping import ShapedReward, VectorShapedReward
from .envs.single import RollingHorizonEnv
from .envs.vector import RollingHorizonVectorEnv
from .evaluation import evaluate
from .evaluation.comparison import Comparison
from .evaluation.policy import Policy, Situation
from .forecasts.calibration import calibrate
from .forecasts.laws import ErrorLaw
from .forecasts.model import ForecastModel
from .gains.gain import Gain
from .gains.logs import charging_news, forecast_news
from .problem import Episode, Problem
from .solvers.knapsack import solve_knapsack
from .solvers.paths import Schedule, longest_path
from .world.microgrid import Microgrid
from .world.settings import Settings

__version__: str
ENV_ID: str
MARKET_ENV_ID: str
SITE_ENV_ID: str

__all__ = [
    "ENV_ID",
    "MARKET_ENV_ID",
    "SITE_ENV_ID",
    "Archive",
    "Comparison",
    "Episode",
    "ErrorLaw",
    "ForecastModel",
    "Gain",
    "Imported",
    "InputError",
    "Microgrid",
    "Policy",
    "Problem",
    "RollingHorizonEnv",
    "RollingHorizonVectorEnv",
    "Scenario",
    "Schedule",
    "Settings",
    "ShapedReward",
    "Situation",
    "VectorShapedReward",
    "calibrate",
    "charging_news",
    "evaluate",
    "forecast_news",
    "import_scenario",
    "longest_path",
    "read_series",
    "solve_knapsack",
]
