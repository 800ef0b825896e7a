import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rh_gym import ErrorLaw, ForecastModel, InputError, Scenario
from rh_gym.stream import draw_bits

PV = Scenario.builtin().pv_kwh
BETA = np.append(0.69 * (0.01 / 0.69) ** (np.arange(9) / 8), np.zeros(288))


def test_the_stream_is_splitmix64():
    # The generator's published first outputs for the state 1234567.
    assert [draw_bits(np.uint64(1234567), n) for n in range(2)] == [
        6457827717110365317,
        3203168211198807973,
    ]


@given(
    st.integers(0, 2**64 - 1),
    st.sampled_from(["uniform", "normal", "shifted"]),
    st.sampled_from(["independent", "anchored"]),
)
def test_intervals_nest_around_the_realised_pv(make, seed, errors, nesting):
    episode = make(errors=errors, nesting=nesting).problem.episode(seed)
    lower = np.array([episode.lower_kwh(slot) for slot in range(288)])
    leads = np.clip(np.arange(288) - np.arange(288)[:, None], 0, None)
    upper = lower + 2 * PV * 0.25 * (1 - BETA[leads])
    assert np.allclose(lower[0, 9:], 0.75 * PV[9:])
    assert (np.diff(lower, axis=0) >= -1e-12).all()
    assert (np.diff(upper, axis=0) <= 1e-12).all()
    assert (lower[-1] - 1e-12 <= episode.realised_pv_kwh).all()
    assert (episode.realised_pv_kwh <= upper[-1] + 1e-12).all()


def test_sun_at_slot_0_has_its_short_term_forecast(make, site):
    scenario = site(days=1, pv_kwh=2.0)
    episode = make(scenario=scenario, days=1, errors=stats.randint(0, 1)).problem.episode(0)
    assert np.allclose(episode.lower_kwh(0), 2 * (0.75 + 0.25 * BETA[:96]))


def test_anchored_intervals_shrink_toward_the_realisation(make):
    episode = make(nesting="anchored").problem.episode(1)
    expected = 0.75 * PV[53] + BETA[3] * (episode.realised_pv_kwh[53] - 0.75 * PV[53])
    assert episode.lower_kwh(50)[53] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("errors", "law"),
    [
        ("uniform", stats.uniform(-1, 2)),
        ("normal", stats.truncnorm(-2.5, 2.5, 0, 0.4)),
        ("shifted", stats.truncnorm(-4, 1, 0.6, 0.4)),
        ("normal:mean=-0.2,sd=0.1", stats.truncnorm(-8, 12, -0.2, 0.1)),
        (stats.beta(2, 5, -1, 2), stats.beta(2, 5, -1, 2)),
    ],
)
def test_errors_follow_their_law_independently(make, errors, law):
    problem = make(errors=errors).problem
    rises = np.array([problem.episode(seed).rises[40:60] for seed in range(200)])
    u = rises / problem.average_rises(0)[40:60] - 1
    assert stats.kstest(u.ravel(), law.cdf).pvalue > 0.001
    assert ErrorLaw.of(errors).mean == pytest.approx(law.mean(), abs=2e-4)
    for other in (np.roll(u, 1, axis) for axis in range(3)):
        assert abs(np.corrcoef(u.ravel(), other.ravel())[0, 1]) < 0.02


def test_alpha_and_beta_can_be_replaced(make):
    rises = make(alpha=0.5, beta=[0.8, 0.3]).problem.average_rises(0)
    assert np.allclose(rises[50], 0.5 * PV[50:52] * [0.5, 0.3])


def test_a_saved_model_gives_the_same_episodes(make, tmp_path):
    model = ForecastModel(0.3, "linear", "shifted", "anchored")
    model.write(tmp_path / "model.json")
    before, after = (make(forecasts=f).problem.episode(4) for f in (model, tmp_path / "model.json"))
    assert np.allclose(before.rises, after.rises, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid JSON"),
        ("[]", "not written by rh-gym"),
        ('{"format": 2}', "upgrade"),
        ('{"format": 1}', "no 'quantiles'"),
        ('{"format": 1, "quantiles": 3, "errors": ""}', "not a valid forecast model"),
    ],
)
def test_bad_model_files(tmp_path, text, cause):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        ForecastModel.read(tmp_path / "model.json")
