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
    until: Annotated[
        str | None,
        typer.Option(
            metavar="POLICY",
            help="Stop once the agent is surely ahead of this policy, named as in compare. "
            "Fails if --steps run out first.",
        ),
    ] = None,
) -> None:
    """Train an agent with Stable-Baselines3."""
    from training.learning import run
    from training.learning.race import Rival
    from training.policies import resolve

    recipe = run.Recipe(algo, steps, seed, init)
    rival = None if until is None else Rival(until, resolve([until], problem)[until])
    with progress_bar("steps", None) as update:

        def show(done: int, total: int, score: float) -> None:
            update(completed=done, total=total, description=f"return {score:.4g}, steps")

        network = run.train(problem, recipe, out, show, jobs, rival)
    print(f"Trained for {network.about['steps']:,} steps. The agent and its curve are in {out}.")
    if lead := network.about.get("lead"):
        print(
            f"It is ahead of {until} by {lead['mean']:.3g} ± {lead['ci95'][1] - lead['mean']:.2g} "
            f"in {problem.settings.return_label}, on {lead['episodes']:,} paired episodes of the "
            "days that it trains on."
        )
