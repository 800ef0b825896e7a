"""The figures behind simulated forecasts: ``α``, the ``β`` curve, the errors and the nesting."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_choice, check_number
from rh_gym.compiled import Floats
from rh_gym.energy.forecasts.laws import ErrorLaw
from rh_gym.files import PathLike, read_json, to_json, write_text

BETA_CURVES = {
    "geometric": tuple(round(0.69 * (0.01 / 0.69) ** (h / 8), 14) for h in range(9)),
    "linear": tuple(round(0.69 - 0.085 * h, 14) for h in range(9)),
}
NESTINGS = ("independent", "anchored")
MAX_LEADS = 1024


@dataclass(frozen=True, eq=False, init=False)
class ForecastModel:
    """How a slot's forecast interval narrows as the slot draws near (14), (16), (17).

    :param alpha: the long-term interval is ``p(1 ± α)``.
    :param beta: the share of that width that is gone at lead 0, 1, …, and none beyond; or
        ``"geometric"`` or ``"linear"``, from 0.69 at lead 0 to 0.01 at lead 8.
    :param errors: the law of ``u``; anything that :meth:`ErrorLaw.of` takes.
    :param nesting: ``"independent"`` draws ``u`` afresh at each lead; ``"anchored"`` draws the
        realisation first and shrinks the interval toward it.
    """

    alpha: float
    beta: tuple[float, ...]
    errors: ErrorLaw
    nesting: str

    def __init__(
        self,
        alpha: float = 0.25,
        beta: str | Sequence[float] = "geometric",
        errors: Any = "uniform",
        nesting: str = "independent",
    ) -> None:
        object.__setattr__(self, "alpha", check_number("alpha", alpha, 0, 1))
        object.__setattr__(self, "beta", _curve(beta))
        object.__setattr__(self, "errors", ErrorLaw.of(errors))
        object.__setattr__(self, "nesting", check_choice("nesting", nesting, NESTINGS))

    @property
    def steps(self) -> Floats:
        """``α·(β(h) − β(h+1))``: the average rise at each lead, as a share of the forecast."""
        return self.alpha * -np.diff(self.beta, append=0.0)

    def write(self, path: PathLike) -> None:
        """Save as JSON, for ``forecasts=``. A discrete law's steps come back a little blurred."""
        table = self.errors.table
        quantiles = np.append(table[:, 0], min(table[-1].sum(), 1.0)).tolist()
        content = {"alpha": self.alpha, "beta": self.beta, "nesting": self.nesting}
        write_text(path, to_json({**content, "errors": self.errors.name, "quantiles": quantiles}))

    @staticmethod
    def read(path: PathLike) -> "ForecastModel":
        """Read what :meth:`write` saved."""
        saved = read_json(path)
        try:
            errors = ErrorLaw.from_quantiles(saved["quantiles"], str(saved["errors"]))
            return ForecastModel(saved["alpha"], saved["beta"], errors, saved["nesting"])
        except KeyError as error:
            raise InputError(f"{path} is not a forecast model: it has no {error} entry") from None
        except (InputError, TypeError) as error:
            raise InputError(f"{path} is not a valid forecast model: {error}") from None


def is_model_file(path: PathLike) -> bool:
    """Whether ``forecasts=`` takes this path for a saved model, and not for an archive."""
    return Path(path).suffix.lower() == ".json"


def _curve(beta: Any) -> tuple[float, ...]:
    if isinstance(beta, str) or not np.iterable(beta):
        return BETA_CURVES[check_choice("beta", beta, BETA_CURVES)]
    curve = tuple(check_number("each value of beta", value, 0, 1) for value in beta)
    if not 1 <= len(curve) <= MAX_LEADS or (np.diff(curve) > 0).any():
        raise InputError(
            f"beta must list 1 to {MAX_LEADS} values, from lead 0 on, that never rise with the lead"
        )
    return curve
