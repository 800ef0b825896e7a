"""Run a method's missing runs in a folder, and compare finished folders."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from rh_gym.checks import InputError, check_choice, check_integer
from rh_gym.files import to_json, write_text
from rh_gym.pool import workers
from rh_gym.workers import check_jobs
from training.bench import protocol
from training.bench.method import Learn, Method, MethodFailed
from training.bench.report import REPORT, Standings
from training.bench.runs import RUNS, Failure, Result, Run
from training.bench.score import MANIFEST, SCORES, Scores
from training.folders import claim
from training.studies.version import warn_of_other_code

MOST_SEEDS = 1000


def bench(
    learn: Learn | str,
    out: str | os.PathLike,
    *,
    tasks: Iterable[str] | None = None,
    seeds: int = protocol.SEEDS,
    steps: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int, Result | None], None] | None = None,
) -> Scores:
    """Train and test a method on every task and seed; write ``scores.json`` and ``report.html``.

    Finished runs stay in ``out``, so the same call goes on after a kill, or adds tasks and seeds.

    :param learn: takes a :class:`Task` and returns a policy; or ``"file.py:function"``.
    :param tasks, seeds, steps: for a shorter run, which is marked as not the protocol.
    :param jobs: how many runs at once, each in a process; −1 for every core.
    :param scheduler: a Dask scheduler's address, in place of ``jobs``.
    :param progress: called with the runs done, the runs in all, and a result that has just come.
    :raises MethodFailed: once all runs have been tried, if any of them failed.
    """
    folder, names, jobs = Path(out), _task_names(tasks), check_jobs(jobs)
    seeds = check_integer("seeds", seeds, 1, MOST_SEEDS)
    steps = None if steps is None else check_integer("steps", steps, 1)
    method = Method.of(learn) if jobs == 1 and not scheduler else Method.of(learn).packed()
    wanted = [(name, seed) for seed in range(seeds) for name in names]
    identity = {"protocol_version": protocol.VERSION, "method": method.name, "steps": steps}
    show = progress or (lambda *_: None)

    with workers(Run.play, jobs, scheduler) as play, claim(folder, MANIFEST, identity):
        done = _finished(folder, method, wanted)
        missing = [
            Run(method, name, seed, steps or protocol.TASKS[name].steps)
            for name, seed in wanted
            if (name, seed) not in done
        ]
        for stale in (SCORES, REPORT) * bool(missing):
            (folder / stale).unlink(missing_ok=True)
        failures: list[Failure] = []
        show(len(done), len(wanted), None)
        for outcome in play(missing):
            outcome.save(folder)
            if isinstance(outcome, Failure):
                failures.append(outcome)
                warnings.warn(
                    f"{_place(outcome)} failed: {outcome.text.splitlines()[-1]}", stacklevel=2
                )
            else:
                done[outcome.task, outcome.seed] = outcome
                show(len(done), len(wanted), outcome)
        if failures:
            raise _failed(method, failures, len(done), folder)
        for path in Failure.files_in(folder):
            path.unlink()
        warn_of_other_code([result.version for result in done.values()], "runs")
        runs = {name: [done[name, seed] for seed in range(seeds)] for name in names}
        scores = Scores(method.name, steps, runs)
        Standings({method.name: scores}).write_report(folder)
        write_text(folder / SCORES, to_json(scores.as_json()))
    return scores


def compare(
    folders: Iterable[str | os.PathLike], out: str | os.PathLike | None = None
) -> Standings:
    """Set finished folders side by side; in ``out``, write ``comparison.json`` and a report."""
    given = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    paths = [Path(folder).resolve() for folder in given]
    if not paths or len(set(paths)) < len(paths):
        raise InputError("give one or more finished folders, each once")
    names = [path.name for path in paths]
    names = names if len(set(names)) == len(names) else [str(folder) for folder in given]
    standings = Standings(dict(zip(names, map(Scores.read, given), strict=True)))
    if out is not None:
        with claim(Path(out), MANIFEST, {"comparison": True}):
            standings.write_report(Path(out))
            write_text(Path(out, "comparison.json"), to_json(standings.as_json()))
    return standings


def _task_names(tasks: Iterable[str] | None) -> list[str]:
    given = protocol.TASKS if tasks is None else [tasks] if isinstance(tasks, str) else tasks
    chosen = {check_choice("task", name, protocol.TASKS) for name in given}
    if not chosen:
        raise InputError(f"name at least one of the tasks {', '.join(protocol.TASKS)}")
    return [name for name in protocol.TASKS if name in chosen]


def _finished(
    folder: Path, method: Method, wanted: list[tuple[str, int]]
) -> dict[tuple[str, int], Result]:
    """The folder's runs, if they belong with those that are wanted."""
    (folder / RUNS).mkdir(exist_ok=True)
    done = Result.all_in(folder)
    if others := [result for key, result in done.items() if key not in wanted]:
        raise InputError(
            f"{folder} holds different work: it has {_place(others[0])}, which these --tasks and "
            "--seeds leave out; ask for that too, or choose another --out"
        )
    older = sum(result.digest != method.digest for result in done.values())
    if older and older == len(done) and not Failure.files_in(folder):
        raise InputError(
            f"{folder} holds different work: {method.name} has been edited since its runs; "
            "choose another --out"
        )
    if older:  # the edit was made after a failure, and so is probably its repair
        warnings.warn(
            f"{method.name} has been edited since {older} of its runs. They are kept, and the "
            "report says so; if the edit could change them, choose another --out",
            stacklevel=3,
        )
    return done


def _place(run: Result | Failure) -> str:
    return f"{run.task}, seed {run.seed}"


def _failed(method: Method, failures: list[Failure], kept: int, folder: Path) -> MethodFailed:
    by_text: dict[str, list[str]] = {}
    for failure in failures:
        by_text.setdefault(failure.text, []).append(_place(failure))
    parts = [f"{method.name} failed on {'; '.join(at)}:\n{text}" for text, at in by_text.items()]
    rest = f"Finished runs are kept in {folder}: {kept}. The same command tries the others again."
    return MethodFailed("\n\n".join([*parts, rest]))
