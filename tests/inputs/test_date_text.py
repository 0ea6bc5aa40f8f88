"""Dates as people save them."""

import datetime as dt
import json
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from dofppr import DofPPRRegressor, PiecewisePolynomial, detect_changepoints
from dofppr._inputs import TimeAxis, read_times
from helpers import three_segments

pytestmark = pytest.mark.filterwarnings("error")
T, Y = three_segments()


def read(*texts):
    dates = read_times(texts, "X").present
    axis = TimeAxis.starting_at(dates)
    return axis.format(axis.encode_present(dates))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[
            (text, "2021-01-05")
            for text in [
                "2021/01/05",
                "2021.1.5",
                "05-Jan-2021",
                "Jan 5, 2021",
                "05JAN2021",
                "5 january 2021",
                "Tuesday, January 5th, 2021",
                "2021年1月5日",
                "20210105",
                "2021_01_05",
                "05-Jan-21",
                "2021-W01-2",
                "2021-01-04 24:00",
                "2021-01-04 23:59:60",
                "2021W012",
            ]
        ],
        ("2020-W53", "2020-12-28"),
        ("16590105", "1659-01-05"),
        ("31 Dec 9999", "9999-12-31"),
        ("1/22/2020 9", "2020-01-22T09:00"),
        ("5 Jan 2021 at 9pm", "2021-01-05T21:00"),
        ("Jan 2018", "2018-01-01"),
        ("Sept. 2018", "2018-09-01"),
        ("03/2018", "2018-03-01"),
        ("Mar-18", "2018-03-01"),
        ("2018M03", "2018-03-01"),
        ("2005Q1", "2005-01-01"),
        ("q3 2005", "2005-07-01"),
        ("1/22/2020", "2020-01-22"),
        ("22.01.2020", "2020-01-22"),
        ("1/22/99 12:05 am", "1999-01-22T00:05"),
        ("2021-01-05 9:30", "2021-01-05T09:30"),
        ("05JAN2021:09:30:07", "2021-01-05T09:30:07"),
        ("2021-01-05 9:30:07,25 PM", "2021-01-05T21:30:07.250"),
        ("2021-01-05 09:30:00 UTC", "2021-01-05 09:30:00+00:00"),
        ("2021-01-05 utc", "2021-01-05 00:00:00+00:00"),
        ("2021-01-05t09:30z", "2021-01-05 09:30:00+00:00"),
        ("20210105T093000+0530", "2021-01-05 09:30:00+05:30"),
        ("2021-01-05 09:30 GMT+1", "2021-01-05 09:30:00+01:00"),
        ("10/Oct/2000:13:55:36 -0330", "2000-10-10 13:55:36-03:30"),
        ("Mon Apr 06 22:19:45 PDT 2009", "2009-04-06 22:19:45-07:00"),
        ("2021-04-23 03:00:00 CEST+0200", "2021-04-23 03:00:00+02:00"),
        ("2021-04-23 03:00 EST -05:00", "2021-04-23 03:00:00-05:00"),
        ("2021-04-23 03:00 CEST+2", "2021-04-23 03:00:00+02:00"),
        ("2021-04-23 03:00 PST+0800", "2021-04-23 03:00:00+08:00"),
        ("2021-04-23 03:00 PST", "2021-04-23 03:00:00-08:00"),
        ("2021-04-23 03:00 CDT", "2021-04-23 03:00:00-05:00"),
        ("03:00:00 CEST+0200", "1:00:00"),
        ("2021-04-23+02:00", "2021-04-23 00:00:00+02:00"),
        ("2021-04-23+02", "2021-04-23 00:00:00+02:00"),
        ("20210423+0545", "2021-04-23 00:00:00+05:45"),
        ("2021-W16-5+02:00", "2021-04-23 00:00:00+02:00"),
        ("2021-04-23-05:00", "2021-04-23 00:00:00-05:00"),
        ("2021-04-23-15:00", "2021-04-23T15:00"),
        ("2021-04-23-05:10", "2021-04-23T05:10"),
        ("2021-04-23-05", "2021-04-23T05:00"),
        ("2021-04-23T09-05", "2021-04-23 09:00:00-05:00"),
        ("20210423-0930", "2021-04-23T09:30"),
        ("9:30", "9:30:00"),
        ("9:30 pm", "21:30:00"),
        ("27:15:01.5", "1 day, 3:15:01.500000"),
        ("2 days 01:00:00", "2 days, 1:00:00"),
        (dt.time(9, 30), "9:30:00"),
    ],
)
def test_one_spelling(text, expected):
    assert read(text) == [expected]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2020", "01/03/2020"], r"day first \(2020-02-01\) or month first"),
        (["21/01/05", "21/01/06"], r"day first \(2005-01-21\) or year first"),
        (["1/22/2020", "22/1/2020"], "no date when read day first.*month first"),
        (["1/22/2020", "05.01.2020"], "mixes formats"),
        (["2021-02-28", "2021-02-30"], "'2021-02-30' is no date"),
        (["2021-02-28 13:00 PM"], "is no date"),
        (["2021Q5"], "is no date"),
        (["2021-W53-2"], "is no date"),
        (["1:75:00"], "'1:75:00', which is no date or time"),
        (["2021-01-05 09:30+25:00"], "is no date"),
        (["9/12/31", "13/1/1", "13/1/2"], "day first.*year first"),
        (["2021-01-05", "2021.5"], "mixes numbers, such as '2021.5'"),
        (["1/2/2020 9:30 UTC"], "format='%m/%d/%Y %H:%M %Z'"),
        (["01/22/2020-0500"], "'01/22/2020-0500'"),
        (["2nd 2021"], "'2nd 2021'"),
        (["2021-W01 Tue"], "'2021-W01 Tue'"),
        (["1/2/2020 9:30p"], r"month first.*format=\.\.\."),
        (["now"], "'now'"),
        (["2021-04T01"], "'2021-04T01'"),
        (["2021-01-05_09-15"], "'2021-01-05_09-15'"),
        (["Monday 08:00"], "'Monday 08:00'"),
        (["5 Jan 2021 9h30"], r"'5 Jan 2021 9h30'.*to_datetime\(t, format=\.\.\.\)"),
        (["1/13/65", "1/13/75"], "Write the years in full"),
        (["Jan-18", "Jan-19"], "day or year.*format='%b-%y'"),
        (["Jan 5", "Jan 6"], "a date with a year"),
        (["2021-01-05 09:30 IST"], "known zone"),
        (["2021-01-05", "2021-01-06 09:30Z"], "mixes aware and naive"),
        (["2021-01-05", "Total"], "'Total'"),
        (["0", "1.5", "Total"], "mixes numbers, such as '0', with .*'Total'"),
        (["01:40.5"], "01 minutes and 40.5 seconds, or 01 hours and 40.5 minutes"),
        (["01:40", "-101:40,5"], "101 minutes and 40,5 seconds"),
        (["2021-01-05 01:40.5"], "a fraction but no seconds"),
        (["20210105T0140.5"], "a fraction but no seconds"),
        (["2021-01-05T01.5"], "a fraction but no seconds"),
        (["2021-01-05 09:30 CET-1"], "zone and offset disagree"),
        (["-9:30 pm"], "'-9:30 pm'"),
        (["-1 day, 23:30:00"], "'-1 day, 23:30:00'"),
        (["-0044-03-15"], "'-0044-03-15'"),
    ],
)
def test_what_is_in_doubt_is_refused(texts, message):
    with pytest.raises(ValueError, match=message):
        read(*texts)


# "{}" stands for day and month, in either order, with the separator beside it.
TABLE = [
    ("{}/%Y", "/"),
    ("{}/%y", "/"),
    ("{}.%Y", "."),
    ("{}.%y", "."),
    ("{}-%Y", "-"),
    ("{}/%Y %H:%M", "/"),
    ("{}/%y %I:%M %p", "/"),
    ("{}.%Y %H:%M:%S.%f", "."),
    ("{}-%YT%H:%M:%S%z", "-"),
]
FIELDS = [("%d", "%m"), ("%m", "%d")]
NUMERIC = [rest.format(gap.join(pair)) for rest, gap in TABLE for pair in FIELDS]
UNAMBIGUOUS = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%Y/%m/%d %H:%M",
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y%m%dT%H%M%S",
    "%G-W%V-%u",
    "%d-%b-%y",
    "%b-%d-%y",
    "%d %B %Y",
    "%B %d, %Y",
    "%a, %d %b %Y %H:%M:%S %Z",
    "%a %b %d %H:%M:%S %Y",
]


def moments_for(spelling, count):
    """Real dates from 1 January on, with as much detail as the spelling holds."""
    step = "25h" if "%M" in spelling else "D"
    zone = "UTC" if "%z" in spelling.lower() else None
    return pd.date_range("2021-01-01", periods=count, freq=step, tz=zone, unit="us")


@pytest.mark.parametrize("blanks", [[], ["", " ", "N/A", None]], ids=["full", "blanks"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("spelling", NUMERIC + UNAMBIGUOUS)
def test_text_gives_the_fit_of_real_dates(spelling, case, blanks):
    moments = moments_for(spelling, 90)
    texts = [*blanks, *map(case, moments.strftime(spelling)[len(blanks) :])]
    moments = moments.where(np.arange(90) >= len(blanks))
    fitted, expected = (
        DofPPRRegressor(0.5, nan_policy="omit").fit(t, Y) for t in (texts, moments)
    )
    assert str(fitted.model_) == str(expected.model_)
    assert_array_equal(fitted.predict(texts[:9]), expected.predict(moments[:9]))


@pytest.mark.parametrize("blanks", [[], ["", None]], ids=["full", "blanks"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("spelling", NUMERIC)
def test_two_orders_are_refused_with_a_line_that_converts(spelling, case, blanks):
    moments = moments_for(spelling, 9)
    texts = [*blanks, *map(case, moments.strftime(spelling))]
    with pytest.raises(ValueError, match=r"day first.*month first") as caught:
        DofPPRRegressor(nan_policy="omit").fit(texts, Y[: len(texts)])
    message = str(caught.value)
    assert repr(texts[len(blanks) + 1]) in message
    formats = re.findall(r"pandas.to_datetime\(t, format='(.*?)'\)", message)
    converted = [pd.to_datetime(texts, format=one).dropna().tolist() for one in formats]
    assert moments.tolist() in converted


def test_a_column_may_mix_layouts():
    texts = ["2021-01-05", "2021-01-05T09:30", "6 Jan 2021 1:00:00.5 pm"]
    assert read(*texts) == ["2021-01-05", texts[1], "2021-01-06T13:00:00.500"]
    texts = ["1/2/2021", "13/02/2021 9:30"]
    assert read(*texts) == ["2021-02-01", "2021-02-13T09:30"]


@pytest.mark.parametrize("spelling", ["%d-%b-%y", "%b-%y", "%d.%m.%y", "%m/%d/%y"])
@pytest.mark.parametrize("first", ["1995", "2011"])
def test_months_with_short_years(spelling, first):
    months = pd.date_range(first, periods=90, freq="ME" if "%m" in spelling else "MS")
    assert read(*months.strftime(spelling)) == list(months.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_format_of_the_fit_holds_later(spelling):
    days = pd.date_range("2020-01-01", periods=90)
    fitted = pickle.loads(
        pickle.dumps(DofPPRRegressor().fit(days.strftime(spelling), Y))
    )
    stored = PiecewisePolynomial.from_dict(
        json.loads(json.dumps(fitted.model_.to_dict()))
    )
    unclear = days[33:36]
    for function in fitted.predict, stored, fitted.path_.model(fitted.gamma_):
        assert_array_equal(
            function(unclear.strftime(spelling)), fitted.predict(unclear)
        )
        with pytest.raises(ValueError, match="as the dates of the fit were"):
            function(["13/01/2020", "01/13/2020"])


def test_years_and_eight_digits_as_text():
    fitted = DofPPRRegressor().fit([str(1900 + i) for i in range(90)], Y)
    assert fitted.breakpoints_.round().tolist() == [1929, 1959]
    counted = DofPPRRegressor().fit([str(10_000_090 + i) for i in range(90)], Y)
    assert counted.predict(["10000101"]) == counted.predict([10_000_101])


def test_clock_times_past_midnight():
    clock = pd.date_range("2020-01-01 23:00", periods=90, freq="min")
    assert detect_changepoints(
        Y[:60], pl.Series(clock.time[:60].tolist())
    ).tolist() == [30]
    with pytest.raises(ValueError, match=r"past midnight.*add the dates.*sort"):
        detect_changepoints(Y, clock.strftime("%H:%M"))


@pytest.mark.parametrize("plus", ["", "+"])
@pytest.mark.parametrize("fraction", ["", ".25"])
def test_a_countdown_has_negative_durations(plus, fraction):
    texts = [
        f"{'-' if minute < 0 else plus}00:{abs(minute):02}:00{fraction}"
        for minute in range(-30, 60)
    ]
    fitted, durations = DofPPRRegressor().fit(texts, Y), pd.to_timedelta(texts)
    assert str(fitted.model_) == str(DofPPRRegressor().fit(durations, Y).model_)
    assert_array_equal(fitted.predict(texts), fitted.predict(durations))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Toronto"])
def test_days_with_an_offset_that_changes(zone):
    days = pd.date_range("2021-02-01", periods=90, tz=zone)
    texts = [day.isoformat().replace("T00:00:00", "") for day in days]
    assert read(*texts) == list(map(str, days.tz_convert("UTC")))


def test_hours_after_a_dash_stay_hours_after_the_fit():
    texts = ["2021-04-23-09:00", "2021-04-23-10:00", "2021-04-23-11:00"]
    assert read(*texts)[0] == "2021-04-23T09:00"
    fitted = DofPPRRegressor(1e-6).fit(texts, [9, 10, 11])
    assert fitted.predict(["2021-04-23-12:00"]) == pytest.approx([12])
    with pytest.raises(ValueError, match="these times are dates with a time zone"):
        fitted.predict(["2021-04-23+02:00"])


@pytest.mark.parametrize("first", ["0", 0.0])
@pytest.mark.parametrize("text", ["1,5", "-0,25", "2020,5", "1.234,5", "1,234.5"])
def test_a_comma_in_a_number_is_named(first, text):
    for t, y in ([first, text], [1, 2]), ([1, 2], [first, text]):
        with pytest.raises(ValueError, match=f"'{text}'.*decimal=\",\""):
            DofPPRRegressor().fit(t, y)


DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%-m.%-d",
    "%d-%b-%Y",
    "%b %-d, %Y",
    "%A %-d %B %Y",
    "%d%b%Y",
    "%Y%m%d",
    "%-m/%-d/%Y",
    "%d/%m/%Y",
    "%d.%m.%Y",
    "%m-%d-%Y",
    "%d.%m.%y",
    "%-m/%-d/%y",
    "%d-%b-%y",
]
CLOCKS = ["", " %H:%M", " %-H:%M:%S", "T%H:%M:%S.%f", " %-I:%M %p"]
CONTAINERS = [
    list,
    np.array,
    pd.Series,
    pd.Index,
    pd.Categorical,
    pl.Series,
    pa.array,
    lambda texts: np.array(texts, bytes),
    lambda texts: pl.DataFrame({"t": texts}),
]


def spell(moment, spelling):
    """`strftime`, with the fields without padding that only some platforms have."""
    for code in "mdHI":
        spelling = spelling.replace(f"%-{code}", str(int(moment.strftime(f"%{code}"))))
    return moment.strftime(spelling)


@given(
    first=st.dates(dt.date(1970, 1, 1), dt.date(2040, 1, 1)),
    step=st.sampled_from([1, 7, 31, 90]),
    size=st.sampled_from([6, 30, 90]),
    date=st.sampled_from(DATES),
    clock=st.sampled_from(CLOCKS),
    zone=st.sampled_from(["", "", " UTC", "+05:30"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    container=st.sampled_from(CONTAINERS),
    seed=st.integers(0, 99),
)
def test_every_spelling_gives_the_same_model(
    first, step, size, date, clock, zone, case, container, seed
):
    rng, zone = np.random.default_rng(seed), zone if clock else ""
    minutes = 1440 * step * rng.permutation(size) + bool(clock) * rng.integers(
        1440, size=size
    )
    moments = pd.Timestamp(first) + pd.to_timedelta(minutes, "min")
    texts = [case(spell(moment, date + clock) + zone) for moment in moments]
    expected = DofPPRRegressor(0.5).fit(
        moments.tz_localize(zone.strip() or None), Y[:size]
    )
    if date[:2] != "%Y" and "%b" not in date.lower() and moments.day.max() <= 12:
        with pytest.raises(ValueError, match=r"day first.*month first"):
            DofPPRRegressor(0.5).fit(container(texts), Y[:size])
        return
    try:
        fitted = DofPPRRegressor(0.5).fit(container(texts), Y[:size])
    except ValueError as error:
        # Only a short year can be mistaken for something else.
        if "%y" not in date or "year first" not in str(error):
            raise
    else:
        assert str(fitted.model_) == str(expected.model_)
        assert_array_equal(
            fitted.predict(container(texts)),
            expected.predict(moments.tz_localize(zone.strip() or None)),
        )
