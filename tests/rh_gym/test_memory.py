import pytest

import baselines
import rh_gym
from baselines.partial import PartialRealisations
from rh_gym import InputError


@pytest.fixture(autouse=True)
def four_gigabytes(monkeypatch):
    monkeypatch.setattr("rh_gym.memory._limits", lambda: [(4 * 10**9, 0)])


@pytest.mark.parametrize(("days", "policies"), [(200, ["pr"]), (150, ["pr", "hybrid"])])
def test_what_cannot_fit_is_refused_before_any_episode(cli, monkeypatch, days, policies):
    monkeypatch.setattr(PartialRealisations, "rule", lambda *_: pytest.fail("it began to play"))
    long = "--days", days, "--iterations-per-day", 48
    assert "the limit of 4.0 GB" in cli("compare", *long, "--policies", *policies, code=2).err


def test_the_same_length_runs_with_a_budget_that_fits(make):
    env = make(days=200, iterations_per_day=2)
    assert (
        rh_gym.evaluate([baselines.make("dynamic", env)], episodes=1)["dynamic"].iterations == 400
    )


def test_a_path_that_cannot_fit_is_refused(make):
    with pytest.raises(InputError, match=r"needs about 19\.8 GB"):
        make(days=366, iterations_per_day=96).problem.average_path(0)
