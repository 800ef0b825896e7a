"""``rh-gym budget``."""

from typing import Annotated, Any

import typer

from rh_gym.checks import InputError
from rh_gym.files import save_figure
from rh_gym.progress import progress_bar
from training.cli.compare import Episodes, Plot, Plugins, check_files, number_or_word
from training.cli.options import Jobs, Json, Seed, with_environment
from training.cli.output import deliver


@with_environment
def budget(
    problem: Any,
    budgets: Annotated[
        list[int] | None,
        typer.Option(metavar="K…", help="The budgets to try. Default: five, each twice the last."),
    ] = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POLICY…",
            help="As for compare; each is made anew for each budget. Default: classical, and "
            "regression, or on a controller learned-gain.",
        ),
    ] = None,
    episodes: Episodes = "200",
    seed: Seed = 0,
    jobs: Jobs = 1,
    json_path: Json = None,
    plot: Plot = None,
    plugin: Plugins = None,
) -> None:
    """How many re-solves do you need? Show the saving against the budget."""
    from rh_gym.envs.single import RollingHorizonEnv
    from rh_gym.evaluation.sampling import Sample
    from training.budget_curve import BudgetCurve, usual_budgets, with_budget
    from training.policies import load_plugins, resolve

    if problem.settings.chose("budget") or problem.settings.chose("iterations_per_day"):
        raise InputError("this command varies the budget; list the ones to try after --budgets")
    check_files(problem, json_path, plot, [*(policies or ()), *(plugin or ())])
    sample = Sample.of(problem, seed, number_or_word(episodes))
    problems = [with_budget(problem, k) for k in sorted(set(budgets or usual_budgets(problem)))]
    load_plugins(plugin or ())
    best = "regression" if problem.settings.controller is None else "learned-gain"

    def policies_for(own: Any) -> dict[str, Any]:
        return resolve(policies or ("classical", best), RollingHorizonEnv(problem=own), jobs)

    made = dict(zip(problems, map(policies_for, problems), strict=True))
    with progress_bar("episodes", len(problems) * len(sample)) as advance:
        curve = BudgetCurve.of(made, sample, jobs, advance)
    deliver(str(curve), curve.to_json() if json_path else "", json_path)
    if plot:
        save_figure(curve.figure(), plot)
