"""A run's log for TensorBoard."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from rh_gym.checks import InputError


def check_tensorboard() -> None:
    """Refuse before training what could not be logged."""
    if not find_spec("tensorboard"):
        raise InputError("--tensorboard needs that package: run pip install tensorboard")


@contextmanager
def logging_to(folder: Path | None, model: Any) -> Iterator[None]:
    """Have the model log there in the block, or nowhere."""
    outputs: list[Any] = [TensorBoardOutputFormat(str(folder))] if folder else []
    model.set_logger(Logger(None, outputs))
    try:
        yield
    finally:
        model.logger.close()
