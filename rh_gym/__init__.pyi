from .checks import InputError
from .core.controller import Controller
from .core.gain import Gain
from .core.knapsack import solve_knapsack
from .core.paths import Schedule, longest_path
from .energy.archive import Archive
from .energy.forecasts.calibration import calibrate
from .energy.forecasts.laws import ErrorLaw
from .energy.forecasts.model import ForecastModel
from .energy.gains.logs import charging_news, forecast_news
from .energy.importing.run import Imported, import_scenario
from .energy.microgrid import Microgrid
from .energy.scenario import Scenario
from .envs.shaping import ShapedReward, VectorShapedReward
from .envs.single import RollingHorizonEnv
from .envs.vector import RollingHorizonVectorEnv
from .evaluation import evaluate
from .evaluation.comparison import Comparison
from .evaluation.policy import Policy, Situation
from .problem import Episode, Problem
from .problem.settings import Settings
from .reading.series import read_series
from .reading.sessions.frame import read_sessions

__version__: str
CONTROLLER_ENV_ID: str
ENV_ID: str
MARKET_ENV_ID: str
SITE_ENV_ID: str
GARAGE_ENV_ID: str

__all__ = [
    "CONTROLLER_ENV_ID",
    "ENV_ID",
    "GARAGE_ENV_ID",
    "MARKET_ENV_ID",
    "SITE_ENV_ID",
    "Archive",
    "Comparison",
    "Controller",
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
    "read_sessions",
    "solve_knapsack",
]
