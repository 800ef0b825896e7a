"""``rh-gym train``."""

import ast
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError, check_choice
from rh_gym.progress import progress_bar
from training.cli.options import Jobs, Out, with_environment
from training.cli.studies import Scheduler

_FITTED = "learned-gain", "learned-garage", "threshold"
_ALGOS = "ppo", "maskable-ppo", "dqn", *_FITTED


@with_environment
def train(
    problem: Any,
    out: Out,
    algo: Annotated[str, typer.Option(help=f"{', '.join(_ALGOS)}.")] = "ppo",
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
    hyperparameters: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A hyperparameter, such as learning_rate=3e-4, or on=NAME for threshold. "
            "May be repeated.",
        ),
    ] = None,
    tensorboard: Annotated[
        bool, typer.Option("--tensorboard", help="Log the true return and the losses in --out.")
    ] = False,
    solves: Annotated[
        int | None,
        typer.Option(help="For learned-… and threshold, the most calls of the solver."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Train an agent with Stable-Baselines3, or fit learned-gain, learned-garage or threshold."""
    own = _assignments(hyperparameters or [])
    if check_choice("algo", algo, _ALGOS) in _FITTED:
        _refuse(algo, steps=steps, init=init, until=until, tensorboard=tensorboard or None)
        given = {"seed": seed} | ({} if solves is None else {"solves": solves})
        _fit(problem, algo, out, jobs, scheduler, own, given)
        return
    _refuse(algo, solves=solves, scheduler=scheduler)

    from training.learning import run
    from training.learning.race import Rival
    from training.policies import resolve

    recipe = run.Recipe(algo, steps, seed, init, own)
    rival = None if until is None else Rival(until, resolve([until], problem)[until])
    with progress_bar("steps", None) as update:

        def show(done: int, total: int, score: float) -> None:
            update(completed=done, total=total, description=f"return {score:.4g}, steps")

        network = run.train(problem, recipe, out, show, jobs, rival, tensorboard)
    print(f"Trained for {network.about['steps']:,} steps. The agent and its curve are in {out}.")
    if lead := network.about.get("lead"):
        print(
            f"It is ahead of {until} by {lead['mean']:.3g} ± {lead['ci95'][1] - lead['mean']:.2g} "
            f"in {problem.settings.return_label}, on {lead['episodes']:,} paired episodes of the "
            "days that it trains on."
        )


def _fit(
    problem: Any,
    algo: str,
    out: Path,
    jobs: int,
    scheduler: str | None,
    own: dict[str, Any],
    flags: dict[str, Any],
) -> None:
    from training.fitting import fit

    if other := own.keys() - ({"on"} if algo == "threshold" else set()):
        raise InputError(f"{algo} has no hyperparameter {min(other)}; leave out that --set")
    print(fit(problem, algo, out, jobs, scheduler, **own, **flags).report)
    print(f"The policy is in {out}.")


def _refuse(algo: str, **flags: Any) -> None:
    if given := [f"--{flag}" for flag, value in flags.items() if value is not None]:
        limit = "--solves" if algo in _FITTED else "--steps"
        raise InputError(f"{algo} takes no {' or '.join(given)}; its work is limited by {limit}")


def _assignments(texts: list[str]) -> dict[str, Any]:
    """What ``--set a=1,b=[2,3] --set c=true`` says."""
    values: dict[str, Any] = {}
    for pair in (pair for text in texts for pair in re.split(r",(?=\s*\w+\s*=)", text)):
        name, equals, value = map(str.strip, pair.partition("="))
        if not equals or name in values:
            raise InputError(f"cannot read --set {pair}; write name=value, with each name once")
        try:
            values[name] = ast.literal_eval(value.title() if value.isalpha() else value)
        except (ValueError, SyntaxError):
            values[name] = value
    return values
