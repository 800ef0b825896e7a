"""Fit a policy to forks of the cost, in a folder from which it can resume."""

from functools import partial
from pathlib import Path
from typing import Any

import baselines
from baselines.agents import AGENT_FILE, trained_for
from baselines.learned import Trigger
from rh_gym.files import write_text
from rh_gym.problem import Problem
from training.folders import claim
from training.garage import run as garage


def fit(
    problem: Problem,
    algo: str,
    folder: Path,
    jobs: int = 1,
    scheduler: str | None = None,
    **parameters: Any,
) -> Trigger:
    """Write ``agent.npz`` and ``report.txt``, unless the folder has them.

    :param parameters: the policy's own, such as ``solves`` and ``seed``.
    """
    about = {"algo": algo, **parameters, **trained_for(problem)}
    with claim(folder, "settings.json", about):
        if not (folder / AGENT_FILE).exists():
            work: dict[str, Any] = {
                "jobs": jobs,
                "scheduler": scheduler,
                "folder": folder / "fitting",
            }
            make = garage.train if algo == garage.NAME else partial(baselines.make, algo)
            make(problem, **parameters | work).save(folder / AGENT_FILE)
        trigger = Trigger.read(folder / AGENT_FILE)
        write_text(folder / "report.txt", f"{trigger.report}\n")
    return trigger
