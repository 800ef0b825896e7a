"""``rh-gym reference-values``."""

from pathlib import Path
from typing import Annotated

from rh_gym.files import check_writable
from training.cli.options import Jobs, option


def reference_values(
    out: Annotated[Path, option("The .npz file to write.", "FILE")], jobs: Jobs = -1
) -> None:
    """Solve the built-in scenarios' reference values anew, in the form in which they ship."""
    from rh_gym.energy.gains.reference import built_in_pieces, solve_all, solved_on
    from rh_gym.energy.gains.store import write_bundle

    check_writable(out)
    with solved_on(jobs):
        values = dict(solve_all(built_in_pieces()))
    write_bundle(values, out)
    print(f"The values of {len(values):,} windows are in {out}.")
