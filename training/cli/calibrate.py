"""``rh-gym calibrate``."""

from pathlib import Path
from typing import Annotated

from rh_gym.checks import InputError
from rh_gym.files import check_outputs
from training.cli.options import option


def calibrate(
    forecasts: Annotated[Path, option("The forecast archive to fit.", "FILE")],
    out: Annotated[Path, option("The model to write, a .json for --forecasts.", "FILE")],
    scenario: Annotated[
        Path | None, option("The measured PV, to check the intervals against.", "FILE")
    ] = None,
    max_leads: Annotated[
        int | None, option("Cut β to this many leads, to simulate faster.", "SLOTS")
    ] = None,
    start: Annotated[
        str | None, option("Fit from this day on: the scenario's local day, or UTC's.", "DATE")
    ] = None,
    end: Annotated[str | None, option("Fit up to, not including, this day.", "DATE")] = None,
) -> None:
    """Fit α, β and the error law to recorded forecasts, to simulate more like them."""
    from rh_gym.energy.forecasts import calibration
    from rh_gym.energy.forecasts.model import is_model_file

    check_outputs([out], [forecasts, scenario])
    if not is_model_file(out):
        raise InputError(f"--out must end in .json, by which --forecasts knows a model, not {out}")
    fitted = calibration.calibrate(forecasts, scenario, max_leads=max_leads, start=start, end=end)
    fitted.model.write(out)
    print(f"{fitted}\nmodel: {out}")
