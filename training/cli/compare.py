"""``rh-gym compare`` and ``rh-gym bound``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.files import check_outputs, check_picture, save_figure, to_json
from rh_gym.memory import check_fits
from rh_gym.progress import progress_bar
from training.cli.options import Jobs, Json, Seed, with_environment
from training.cli.output import deliver, note

Episodes = Annotated[
    str,
    typer.Option(
        metavar="N|windows", help="How many episodes: SEED, SEED + 1, …; or every window once."
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="PATH", help="Draw the results.")]
Plugins = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Python file that registers policies.")
]

# For each policy and episode: its outcomes as played and as joined, and its return as JSON.
_RESULT_BYTES, _JSON_BYTES = 80, 160


@with_environment
def compare(
    problem: Any,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POLICY…",
            help="Each a name, name:key=value,key=value, or the path of a trained agent. "
            "Default: the baselines that suit the problem, and any shipped agent for it.",
        ),
    ] = None,
    episodes: Episodes = "200",
    seed: Seed = 0,
    jobs: Jobs = 1,
    bound: Annotated[
        bool, typer.Option("--bound", help="Show each policy's distance from the online bound.")
    ] = False,
    bill: Annotated[
        bool, typer.Option("--bill", help="Play as given, but report the saving under the EMS.")
    ] = False,
    json_path: Json = None,
    plot: Plot = None,
    plugin: Plugins = None,
) -> None:
    """Play policies on the same episodes, and compare their returns."""
    from baselines.summaries import summary
    from rh_gym.envs.single import RollingHorizonEnv
    from rh_gym.evaluation.evaluating import evaluate
    from rh_gym.evaluation.sampling import Sample
    from training.policies import load_plugins, resolve
    from training.usual_policies import usual_policies

    check_files(problem, json_path, plot, [*(policies or ()), *(plugin or ())])
    asked = number_or_word(episodes)
    sample = Sample.of(problem, seed, asked)
    load_plugins(plugin or ())
    env = RollingHorizonEnv(problem=problem)
    players = resolve(policies or usual_policies(problem), env, jobs)
    if bound:
        from training.bound import check_boundable, online_bound

        check_boundable(problem.rewarded("ems_saving") if bill else problem)
    _check_size(len(players), len(sample), json_path)
    _introduce(problem, len(players), len(sample))
    with progress_bar("episodes", len(sample)) as advance:
        results = evaluate(
            players, env, episodes=asked, seed=seed, jobs=jobs, progress=advance, bill=bill
        )
    if bound:
        with progress_bar("bound", len(sample)) as advance:
            values = online_bound(problem, sample.seeds, advance, players.get("regression"))
        results = replace(results, bound=values)
    deliver(results.table(summary), results.to_json() if json_path else "", json_path)
    if plot:
        from training.comparison_plot import comparison_figure

        save_figure(comparison_figure(results, players, env), plot)


@with_environment
def bound(
    problem: Any, episodes: Episodes = "1000", seed: Seed = 0, json_path: Json = None
) -> None:
    """Bound the expected gain of every online policy from above."""
    import baselines
    from rh_gym.evaluation.evaluating import evaluate
    from rh_gym.evaluation.sampling import Sample
    from training.bound import check_boundable, online_bound

    check_files(problem, json_path, None, [])
    check_boundable(problem)
    asked = number_or_word(episodes)
    sample = Sample.of(problem, seed, asked)
    _check_size(1, len(sample), json_path)
    policy = baselines.make("regression", problem)
    with progress_bar("episodes", len(sample)) as advance:
        values = online_bound(problem, sample.seeds, advance, policy)
    results = evaluate([policy], problem, episodes=asked, seed=seed)
    content = {
        **results.describe(),
        **results.summarise(values),
        "values": values.tolist(),
        "regression": results.summarise(results["regression"].returns),
    }
    deliver(str(replace(results, bound=values)), to_json(content) if json_path else "", json_path)


def number_or_word(text: str) -> Any:
    """What ``--episodes`` says."""
    try:
        return int(text)
    except ValueError:
        return text


def _check_size(policies: int, episodes: int, json_path: str | None) -> None:
    # OptPath is always played, and JSON also lists each episode's seed, window and date.
    each = (policies + 1) * _RESULT_BYTES + bool(json_path) * (policies + 3) * _JSON_BYTES
    what = f"a comparison of {policies * episodes:,} results"
    check_fits(each * episodes, what, "lower --episodes or name fewer policies")


def check_files(problem: Any, json_path: str | None, plot: Path | None, inputs: list[Any]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input."""
    kinds = "scenario", "forecasts", "news", "sessions", "drivers"
    data = [getattr(problem.settings, kind) for kind in kinds]
    files = [each for each in data if isinstance(each, str | Path)]
    files += [(problem.settings.controller or "").rpartition(":")[0]]
    check_outputs([path for path in (json_path, plot) if path != "-"], [*files, *inputs])
    if plot:
        check_picture(plot)


def _introduce(problem: Any, policies: int, episodes: int) -> None:
    each_day, budget = problem.settings.iterations_per_day, problem.settings.budget
    allowed = "no budget" if budget is None else f"{budget} iterations"
    allowed = f"{each_day} iterations a day" if each_day else allowed
    note(
        f"Playing {policies} {'policy' if policies == 1 else 'policies'} on {episodes} "
        f"episode{'s' * (episodes > 1)} of {problem.slots} slots, {allowed}."
    )
    if problem.settings.forecasts is not None and (
        archive := getattr(problem.forecasts, "archive", None)
    ):
        note(archive.describe_nesting())
