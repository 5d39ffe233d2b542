"""Every kind of time and label, and random data made of them."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import csmarkov as cm

#: The label of the time that lies n steps after the first.
TIMES = {
    "years": lambda n: 1990 + n,
    "negative": lambda n: 5 * n - 10,
    "tenths": lambda n: 0.1 * n,
    "twelfths": lambda n: 2020 + n / 12,
    "numbers as text": lambda n: str(8 + n),
    "year ranges": lambda n: f"{1997 + n}/{(98 + n) % 100:02}",
    "numbered": lambda n: f"wave {8 + n}",
    "quarters as text": lambda n: f"{2020 + n // 4}Q{n % 4 + 1}",
    "months": lambda n: pd.Period("2019-11", "M") + n,
    "tax years": lambda n: pd.Period("2019", "Y-MAR") + n,
    "weeks": lambda n: pd.Period("2019-12-25", "W") + n,
    "days": lambda n: dt.date(2020, 2, 27) + dt.timedelta(n),
    "month ends": lambda n: pd.Timestamp("2019-12-31") + pd.offsets.MonthEnd(n),
    "dates as text": lambda n: f"{1600 + n}-07-01",
    "zoned": lambda n: pd.Timestamp("2021-03-26", tz="Europe/London") + pd.DateOffset(days=n),
    "durations": lambda n: pd.Timedelta(hours=6 * n),
}
LABELS = {
    "text": ["low", "=1+1", "<b>\u00e9$"],
    "integers": [7, -1, 2**70],
    "floats": [0.5, float("inf"), -2.25],
    "booleans": [True, False],
    "numpy": list(np.array([3, 1, 2], dtype=np.int8)),
    "tuples": [("a", 1), ("a", 2), ("b", (1, 2.5))],
    "intervals": [pd.Interval(0, 25.0), pd.Interval(25, 30.0), pd.Interval(30, np.inf)],
    "dates": [dt.date(2020, 1, 1), dt.date(1999, 1, 1)],
    "timestamps": list(pd.date_range("2020", periods=3, tz="Asia/Tokyo")),
    "durations": [dt.timedelta(2), dt.timedelta(1)],
    "periods": list(pd.period_range("2020", periods=3, freq="Q")),
    "exact": [Fraction(1, 3), Decimal("0.10")],
    "mixed": ["a", 1, b"c"],
}

positions = st.lists(st.integers(0, 12), min_size=1, max_size=5, unique=True)


@st.composite
def observations(draw, time=TIMES["years"], states=LABELS["text"], ids=range(5)):
    """A long frame with gaps, and with a weight and an age for each person."""
    people = draw(st.lists(st.sampled_from(list(ids)), min_size=1, unique=True))
    rows = []
    for person in people:
        weight, age = draw(st.floats(0.01, 100)), draw(st.integers(20, 23))
        for n in draw(positions):
            rows.append((person, time(n), draw(st.sampled_from(states)), weight, age))
    frame = pd.DataFrame(rows, columns=["id", "time", "state", "w", "years"], dtype=object)
    return frame.astype({"w": float, "years": int})


@st.composite
def any_data(draw, time=TIMES["years"], states=LABELS["text"], ids=range(5)):
    frame = draw(observations(time, states, ids))
    options = {"states": states, "age": draw(st.sampled_from([None, "years"]))}
    kind = draw(st.sampled_from([cm.Panel, cm.CrossSections, cm.CohortCounts, "shares"]))
    if kind == "shares":
        shares = cm.CrossSections.from_frame(frame, count=False, states=states).shares
        return cm.CrossSections.from_shares(shares, states=states)
    if kind is not cm.Panel:
        options["count"] = False
    return kind.from_frame(frame, weight=draw(st.sampled_from([None, "w"])), **options)
