"""A car park: sessions and prices in, starts out."""

import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym

ZONE = "Europe/Amsterdam"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def prices(slots):
    times = slots("2025-06-02", 2)
    return pd.Series(np.where(times.hour < 21, 200.0, 50.0), times)


@pytest.fixture
def car(at):
    def of(came="18:00", kwh=22, left="2025-06-02 23:45", **more):
        stay = {"plugged_in": at(f"2025-06-02 {came}"), "plugged_out": at(left)}
        return pd.DataFrame([stay | {"kwh": kwh, **more}])

    return of


def total(scheduler):
    return pytest.approx(scheduler.news().value.sum())


def test_each_car_counts_once(new, car, prices):
    scheduler = new("eager")
    assert [scheduler.tell_cars(car(kwh=kwh), prices) for kwh in (22, 16.5, 22)] == [8, 6, 0]
    assert total(scheduler) == 3.30 + 2.475
    for told in (car(driver="007"), car(driver=7, kwh=11), car(id="a"), car("18:30", 11, id="a")):
        scheduler.tell_cars(told, prices)
    assert total(scheduler) == 3.30 + 2.475 + 1.65 + 1.65
    assert scheduler.withdraw("2025-06-02T16:00:00Z 7") == scheduler.withdraw("a") == 4
    with pytest.warns(UserWarning, match="came at the same time"):
        scheduler.tell_cars(pd.concat([car(), car(kwh=17)]), prices)


def test_new_prices_replace_the_rows_of_a_car_but_do_not_bring_it_back(new, car, prices, at):
    scheduler, flat = new("static", mandatory=["19:00"]), prices * 0 + 80
    scheduler.decide(at("2025-06-02 17:00"))
    assert scheduler.tell_cars(car(), prices) == 8 and scheduler.tell_cars(car(), flat) == 0
    assert scheduler.news().empty and scheduler.decide(at("2025-06-02 19:00"))
    assert scheduler.tell_cars(car(), prices) == 8
    assert scheduler.decide(at("2025-06-02 19:15")).contribution == 0
    assert scheduler.tell_cars(car(), prices[96:]) == 0 and total(scheduler) == 3.30


def test_stale_prices_stand_in(new, car, prices):
    scheduler, yesterday = new("eager"), prices[:96].shift(-1, "D")
    with pytest.warns(UserWarning, match="stale"):
        scheduler.tell_cars(car(), yesterday)
    assert total(scheduler) == 3.30
    with pytest.warns(UserWarning, match="outside the prices"):
        assert not scheduler.tell_cars(car("17:00"), yesterday.shift(-30, "D"))


def test_car_by_car_with_the_prices_of_the_moment_it_starts_where_the_log_does(new, make, slots):
    rng, times = np.random.default_rng(0), slots("2024-05-01", 12)
    prices = pd.Series(rng.normal(100, 40, len(times) // 4), times[::4])
    came = times[0] + pd.to_timedelta(np.sort(rng.integers(0, 10 * 1440, 60)), "min")
    left = came + pd.to_timedelta(rng.integers(10, 1500, 60), "min")
    cars = pd.DataFrame({"plugged_in": came, "plugged_out": left, "kwh": rng.uniform(1, 30, 60)})
    cars["kwh"] = cars.kwh.clip(upper=(left - came).total_seconds() / 3600 * 2)
    log = rh_gym.charging_news(cars, prices)
    scheduler, begun = new("pr", days=2), times[8 * 96]
    scheduler.tell_cars(cars[came <= begun], prices)
    starts = []
    for slot, now in enumerate(times[8 * 96 : 10 * 96]):
        published = prices[prices.index.date <= (now + pd.Timedelta("11h")).date()]
        for row in np.flatnonzero(came.ceil("15min") == now):
            scheduler.tell_cars(cars[row : row + 1], published)
        starts += [slot] * bool(scheduler.decide(now))
    assert scheduler.news().value.tolist() == log.value.tolist()

    env = make(news=log, days=2, iterations_per_day=4)
    policy, seen = baselines.make("pr", env), env.reset(seed=0, options={"date": "2024-05-09"})
    for _ in range(191):
        observation, *_, info = env.step(policy(*seen))
        seen = observation, info
    assert starts == [0, *env.unwrapped.starts] and len(starts) > 4
