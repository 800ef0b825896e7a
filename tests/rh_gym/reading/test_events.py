import numpy as np
import pandas as pd
import pytest

from rh_gym.logs.log import NewsLog
from rh_gym.reading.events import far_rows

DAY = 86_400


@pytest.mark.parametrize("shift_days", [-365, 365, 3650, 61])
@pytest.mark.parametrize("as_file", [False, True])
def test_a_mistyped_date_in_a_log_is_named(shift_days, as_file, save):
    known = pd.Series(pd.date_range("2024-06-01", periods=1500, freq="20min", tz="UTC"))
    known[700] += pd.Timedelta(days=shift_days)
    log = pd.DataFrame({"known": known, "expires": known + pd.Timedelta(hours=2), "value": 1})
    place = "line 702" if as_file else "row 700"
    with pytest.warns(UserWarning, match=f"{place}: {known[700]:%F} is far from all other rows"):
        NewsLog.of(save(log.to_csv(index=False)) if as_file else log)


def test_far_rows_are_few_and_at_the_ends():
    year = np.arange(0, 365 * DAY, DAY // 2)
    holidays = np.delete(year, [*range(300, 360), *range(690, 725)])
    assert not far_rows(holidays).any()
    assert not far_rows(np.append(year, year + 900 * DAY)).any()
    wrong = np.array([-400, -399, 800]) * DAY
    assert np.flatnonzero(far_rows(np.append(wrong, holidays))).tolist() == [0, 1, 2]
