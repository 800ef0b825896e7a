"""``rh-gym train``."""

from typing import Annotated, Any

import typer

from rh_gym.progress import progress_bar
from training.cli.options import Jobs, Out, with_environment


@with_environment
def train(
    problem: Any,
    out: Out,
    algo: Annotated[str, typer.Option(help="ppo, maskable-ppo or dqn.")] = "ppo",
    steps: Annotated[
        int | None, typer.Option(help="Environment steps. Default: a few minutes' worth.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The training seed.")] = 0,
    init: Annotated[
        str | None,
        typer.Option(metavar="AGENT", help="Start from a run's folder or a shipped agent."),
    ] = None,
    jobs: Jobs = 1,
) -> None:
    """Train an agent with Stable-Baselines3."""
    from training.learning import run

    recipe = run.Recipe(algo, steps, seed, init)
    with progress_bar("steps", None) as update:

        def show(done: int, total: int, score: float) -> None:
            update(completed=done, total=total, description=f"return {score:.2f}, steps")

        network = run.train(problem, recipe, out, show, jobs)
    print(f"Trained for {network.about['steps']:,} steps. The agent and its curve are in {out}.")
