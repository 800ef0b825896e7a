"""``rh-gym compare`` and ``rh-gym bound``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import rh_gym
from rh_gym.files import check_outputs, check_picture, save_figure, to_json
from training.cli.options import Episodes, Jobs, Json, Seed, with_environment
from training.cli.output import deliver, note, progress_bar


@with_environment
def compare(
    problem: Any,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POLICY…",
            help="Each a name, name:key=value,key=value, or the path of a trained agent. "
            "Default: all baselines.",
        ),
    ] = None,
    episodes: Episodes = 200,
    seed: Seed = 0,
    jobs: Jobs = 1,
    bound: Annotated[
        bool, typer.Option("--bound", help="Show each policy's distance from the online bound.")
    ] = False,
    json_path: Json = None,
    plot: Annotated[Path | None, typer.Option(metavar="PATH", help="Draw the results.")] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Python file that registers policies.")
    ] = None,
) -> None:
    """Play policies on the same episodes, and compare their returns."""
    import baselines
    from rh_gym.envs.single import RollingHorizonEnv
    from rh_gym.evaluation.evaluating import evaluate
    from rh_gym.evaluation.sampling import evaluation_seeds
    from training.policies import load_plugins, resolve

    _check_outputs(problem, [json_path, plot], [*(policies or ()), *(plugin or ())])
    if plot:
        check_picture(plot)
    seeds = evaluation_seeds(seed, episodes)
    load_plugins(plugin or ())
    env = RollingHorizonEnv(problem=problem)
    players = resolve(policies or baselines.DEFAULT_POLICIES, env)
    if bound:
        from training.bound import check_boundable, online_bound

        check_boundable(problem)
    _introduce(problem, len(players), episodes)
    with progress_bar("episodes", episodes) as advance:
        results = evaluate(players, env, episodes=episodes, seed=seed, jobs=jobs, progress=advance)
    if bound:
        with progress_bar("bound", episodes) as advance:
            values = online_bound(problem, seeds, advance, players.get("regression"))
        results = replace(results, bound=values)
    deliver(str(results), results.to_json(), json_path)
    if plot:
        from training.comparison_plot import comparison_figure

        save_figure(comparison_figure(results, players, env), plot)


@with_environment
def bound(problem: Any, episodes: Episodes = 1000, seed: Seed = 0, json_path: Json = None) -> None:
    """Bound the expected information gain of every online policy from above."""
    import baselines
    from rh_gym.evaluation.comparison import summarise
    from rh_gym.evaluation.evaluating import evaluate
    from rh_gym.evaluation.sampling import evaluation_seeds
    from training.bound import check_boundable, online_bound

    _check_outputs(problem, [json_path], [])
    check_boundable(problem)
    seeds = evaluation_seeds(seed, episodes)
    policy = baselines.make("regression", problem)
    with progress_bar("episodes", episodes) as advance:
        values = online_bound(problem, seeds, advance, policy)
    results = evaluate([policy], problem, episodes=episodes, seed=seed)
    optpath = results.optpath.returns
    content = {
        "version": rh_gym.__version__,
        "settings": {**problem.settings.describe(), "episodes": episodes, "seed": seed},
        **summarise(values, optpath),
        "values": values.tolist(),
        "regression": summarise(results["regression"].returns, optpath),
    }
    deliver(str(replace(results, bound=values)), to_json(content), json_path)


def _check_outputs(problem: Any, outputs: list[Any], inputs: list[Any]) -> None:
    data = problem.settings.scenario, problem.settings.forecasts
    check_outputs([path for path in outputs if path != "-"], [*data, *inputs])


def _introduce(problem: Any, policies: int, episodes: int) -> None:
    settings = problem.settings
    note(
        f"Playing {policies} {'policy' if policies == 1 else 'policies'} on {episodes} episodes of "
        f"{settings.slots} slots, {settings.iterations_per_day} iterations a day."
    )
    if archive := getattr(problem.forecasts, "archive", None):
        note(archive.describe_nesting())
        note(
            f"Episodes repeat the archive's {len(problem.firsts)} overlapping windows, so the "
            "intervals speak of those days, not of other weather."
        )
