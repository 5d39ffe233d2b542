"""A reading that the data contradict is not made, and what is left out changes no meaning."""

import io

import numpy as np
import pandas as pd
import pytest
from reading import COUNTS, advised, followed, paths, read_text, refusal, shown

import csmarkov as cm


def read_or_follow(text, **options):
    try:
        return read_text(text, **options)
    except cm.DataError:
        return followed(read_text, text, **options)[0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age", [23, 70, 61, 19]),
        ("Gender", ["f", "m", "m", "f"]),
        ("RIAGENDR", [1, 2, 2, 1]),
        ("q7", ["male", "female", "female", "male"]),
        ("age_at_interview", [70, 60, 23, 19]),
        ("birth_year", [1950, 1960, 1933, 1980]),
        ("age_group", ["65+", "45-64", "18-44", "18-44"]),
    ],
)
def test_ids_that_are_not_people(name, values):
    text = f"year,id,{name},state / 2000,1,{{}},a / 2000,2,{{}},b / 2002,1,{{}},b / 2002,2,{{}},b"
    (data,) = followed(read_text, text.format(*values))
    assert data.counts.to_numpy().tolist() == [[1, 1], [0, 2]]
    assert paths(read_text(text.format(*values), kind="panel")) == ["ab", "bb"]


def test_somebody_elses_sex_may_change():
    text = "year,id,interviewer_sex,state / 2000,1,m,a / 2000,2,f,b / 2002,1,f,b / 2002,2,m,b"
    assert paths(read_text(text)) == ["ab", "bb"]


def survey(sizes, stay, seed=0):
    random, frames = np.random.default_rng(seed), []
    state = random.integers(3, size=max(sizes))
    for year, size in enumerate(sizes, 2000):
        state = np.where(
            random.random(len(state)) < stay, state, random.integers(3, size=len(state))
        )
        frames.append(pd.DataFrame({"id": range(1, size + 1), "time": year, "state": state[:size]}))
    return pd.concat(frames)


def test_ids_that_restart_show_without_any_other_column():
    strangers = survey([1000, 900, 1000], stay=0)
    assert "start afresh" in refusal(cm.read, io.StringIO(strangers.to_csv(index=False)))
    with pytest.warns(cm.DataWarning, match="CrossSections.from_frame"):
        cm.Panel.from_frame(strangers)
    for people in (survey([900, 1500, 700], stay=0.5), survey([900, 900, 900], stay=0)):
        assert cm.read(io.StringIO(people.to_csv(index=False))) == cm.Panel.from_frame(people)


def test_a_few_slips_and_an_age_at_entry_do_not_break_a_panel():
    frame = survey([200, 200, 200], stay=0.5)
    frame = frame.assign(age=20 + frame["id"] % 50, sex=frame["id"] % 2).reset_index(drop=True)
    frame.loc[200:215, "sex"] = 1 - frame["sex"]
    assert cm.read(io.StringIO(frame.to_csv(index=False))).people == 200


@pytest.mark.parametrize("years", [2, 10, 0.25])
def test_ages_tell_how_long_a_wave_is(years):
    rows = [(x, y, 30 + x + years * y, "ab"[(x + y) % 3 > 0]) for x in range(9) for y in range(5)]
    frame = pd.DataFrame(rows, columns=["id", "time", "age", "state"])
    timed, ageless = followed(read_text, frame.to_csv(index=False))
    assert timed.to_frame()["age"].tolist() == frame["age"].tolist()
    assert "age" not in ageless.to_frame()
    with pytest.warns(cm.DataWarning, match="'age' is not used"):
        assert cm.Panel.from_frame(frame) == ageless
    assert "waves=" in refusal(cm.Panel.from_frame, frame, age="age")


def test_months_are_not_years_though_the_age_is_fixed():
    text = "id,month,age,state / 1,0,61,a / 1,6,61,a / 1,12,61,b / 2,0,40,a / 2,12,40,b"
    with pytest.warns(cm.DataWarning, match="would be taken for years"):
        assert "age" not in read_text(text).to_frame()
    timed = followed(read_text, text, age="age")[0]
    assert timed.to_frame()["age"].tolist() == [61, 61.5, 62, 40, 41]


@pytest.mark.parametrize(
    "text",
    [
        "w1,w2,w3,count / a,a,a,9 / a,b,b,2 / b,b,a,5",
        "Freq,2001,2002,2003 / 9,a,a,a / 2,a,b,b / 5,b,b,a",
        "pattern,t1,t2,t3,n / 1,a,a,a,9 / 2,a,b,b,2 / 3,b,b,a,5",
        "id,t1,t2,t3,count / 1,a,a,a,9 / 2,a,b,b,2 / 3,b,b,a,5",
        "t1,t2,t3,people / a,a,a,9 / a,b,b,2 / b,b,a,5",
        "id,t1,t2,t3,n_people / 1,a,a,a,9 / 2,a,b,b,2 / 3,b,b,a,5",
        "V1,V2,V3,V4 / a,a,a,9 / a,b,b,2 / b,b,a,5",
        "before,during,after,n / a,a,a,9 / a,b,b,2 / b,b,a,5",
        "path,count / a-a-a,9 / a-b-b,2 / b-b-a,5",
        "sequence,count / a > a > a,9 / a > b > b,2 / b > b > a,5",
        "id,time,state,freq / 1,1,a,9 / 1,2,a,9 / 1,3,a,9 / 2,1,a,2 / 2,2,b,2 / 2,3,b,2"
        " / 3,1,b,5 / 3,2,b,5 / 3,3,a,5",
    ],
)
def test_paths_with_frequencies(text):
    assert paths(read_or_follow(text)) == ["aaa"] * 9 + ["abb"] * 2 + ["bba"] * 5
    waves = read_or_follow(text, kind="cross-sections")
    assert waves.counts["a"].tolist() == [11, 9, 14]


@pytest.mark.parametrize(
    "text",
    [
        "id,begin,end,state / 1,2000,2002,a / 1,2003,2004,b / 2,2000,2004,b",
        "id,start,stop,state / 1,0,3,a / 1,3,5,b / 2,0,5,b",
        "id,from,to,status / 1,2000-01,2000-03,a / 1,2000-04,2000-05,b / 2,2000-01,2000-05,b",
        "id,start_date,end_date,state / 1,30.12.2000,1.1.2001,a / 1,2.1.2001,3.1.2001,b"
        " / 2,30.12.2000,3.1.2001,b",
        "id,begin,duration,state / 1,2000,3,a / 1,2003,2,b / 2,2000,5,b",
        "id,time,duration,state / 1,2000,3,a / 1,2003,2,b / 2,2000,5,b",
        "id,start,months,state / 1,2000-11,3,a / 1,2001-02,2,b / 2,2000-11,5,b",
        "id,first,last,state / 1,2000,2002,a / 1,2003,2004,b / 2,2000,2004,b",
        "id,year,yend,state / 1,2000,2002,a / 1,2003,2004,b / 2,2000,2004,b",
        "id,wave,begin,end,state / 1,1,2000,2002,a / 1,2,2003,2004,b / 2,1,2000,2004,b",
    ],
)
def test_spells(text):
    assert paths(read_or_follow(text)) == ["aaabb", "bbbbb"]


@pytest.mark.parametrize(
    "text",
    [
        "id,year,state,end / 1,2000,a,0 / 1,2001,b,1 / 2,2000,b,0 / 2,2001,b,0",
        "id,year,state,exit / 1,2000,a,2009 / 1,2001,b,2009 / 2,2000,b,2005 / 2,2001,b,2005",
    ],
)
def test_an_end_that_is_not_that_of_a_spell(text):
    assert paths(read_text(text)) == ["ab", "bb"]


@pytest.mark.parametrize(
    "text",
    [
        "Year,State,a,b / 2001,Ohio,410,620 / 2002,Ohio,335,718",
        "index,Year,State,a,b,n / 7,2001,North,410,620,1030 / 8,2002,North,335,718,1053",
        "Year,State,status,count / 2001,TX,a,410 / 2001,TX,b,620 / 2002,TX,a,335 / 2002,TX,b,718"
        " / 2001,CA,a,1 / 2001,CA,b,2",
        '"time","state","count" / "1",2001,a,410 / "2",2001,b,620 / "3",2002,a,335'
        ' / "4",2002,b,718',
        "X,year,a,b / 1,2001,410,620 / 2,2002,335,718",
        "year,sex,a,b / 2001,1,400,600 / 2001,2,10,20 / 2002,1,300,700 / 2002,2,35,18",
        "year,state,smoking,count / 2001,39,a,400 / 2001,39,b,620 / 2001,48,a,10 / 2002,39,a,335"
        " / 2002,48,b,718",
        "year,sex,a,b / 2001,M,301,400 / 2001,F,109,220 / 2001,T,410,620 / 2002,M,200,307"
        " / 2002,F,135,411 / 2002,T,335,718",
        "year,state,fweight / 2001,a,400 / 2001,b,620 / 2001,a,10 / 2002,a,335 / 2002,b,718",
        "year,state,count / 2001,a,410 / 2001,b,620 / 2001,.a,7 / 2002,a,335 / 2002,b,718",
        "FREQ,status,TIME_PERIOD,OBS_VALUE / A,a,2001,410 / A,b,2001,620 / A,a,2002,335"
        " / A,b,2002,718",
        "MEASURE,TIME_PERIOD: Time period,OBS_VALUE,OBS_STATUS,UNIT_MEASURE / a,2001,410,A,PS"
        " / b,2001,620,E,PS / a,2002,335,A,PS / b,2002,718,A,PS / rate,2002,3.5,A,PT",
        'year,state,count,tags / 2001,a,410,"1;2;3" / 2001,b,620,"1;2;3" / 2002,a,335,"4;5;6"'
        ' / 2002,b,718,"1;2;3"',
        'year\ta\tb\tnote / 2001\t410\t620\t"so he said / 2002\t335\t718\t5" tall',
        'year\ta\tb\tnote / 2001\t410\t620\t"one / 2002\t335\t718\t"two',
        ",a,b / Unit,Persons,Persons / Series start,2001,2001 / 2001,410,620 / 2002,335,718",
    ],
)
def test_tables_that_mislead(text):
    assert read_or_follow(text) == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        '"","first","second" / "1",1,2 / "2",2,2 / "3",1,1',
        "X,first,second / 1,1,2 / 2,2,2 / 3,1,1",
        '"first","second" / "1",1,2 / "2",2,2 / "3",1,1',
        "id,baseline,followup / 1,1,2 / 2,2,2 / 3,1,1",
        "id,baseline,week 2,week 4 / 1,1,2, / 2,2,2, / 3,1,1,",
        "id,phase,state / 1,pre,1 / 1,post,2 / 2,pre,2 / 2,post,2 / 3,pre,1 / 3,post,1",
        "time,id,name,value / 1,1,Q,1 / 1,2,Q,2 / 1,3,Q,1 / 2,1,R,2 / 2,2,R,2 / 2,3,R,1",
        "id,time,sex,smoke / 1,1,m,1 / 1,2,m,2 / 2,1,f,2 / 2,2,f,2 / 3,1,f,1 / 3,2,f,1",
        "id,time,state / 1,1,1 / 1,2,2 / 1,3,.a / 2,1,2 / 2,2,2 / 2,3,.B / 3,1,1 / 3,2,1",
        "id,name,value / 1,w1,1 / 1,w2,2 / 2,w1,2 / 2,w2,2 / 3,w1,1 / 3,w2,1",
        "id,visit,state / 1,post,2 / 1,pre,1 / 2,post,2 / 2,pre,2 / 3,post,1 / 3,pre,1",
        "id,smoke99,smoke00 / 1,1,2 / 2,2,2 / 3,1,1",
        "id,r1smoke,r2smoke,r1drink,r2drink / 1,1,2,2,2 / 2,2,2,1,1 / 3,1,1,2,1",
        "id,year,month,state / 1,2019,1,1 / 1,2020,3,2 / 2,2019,4,2 / 2,2020,2,2 / 3,2019,1,1"
        " / 3,2020,1,1",
        "id,time,state,count / 1,1,1,3 / 1,2,2,4 / 2,1,2,5 / 2,2,2,1 / 3,1,1,2 / 3,2,1,7",
        "id,t1,t2,t3 / 1,1,2,% / 2,2,2,* / 3,1,1,%",
        "id,day,state / 1,1,1 / 1,2,1 / 1,2,2 / 2,1,2 / 2,2,2 / 3,1,1 / 3,2,1",
    ],
)
def test_panels_that_mislead(text):
    assert paths(read_or_follow(text)) == ["12", "22", "11"]


def test_stars_and_codes_may_be_states():
    assert read_text("year,state / 1,* / 1,** / 1,** / 2,*").states == ("*", "**")
    text = "year,state / 1,1 / 1,-9 / 1,1 / 2,2"
    with pytest.warns(cm.DataWarning, match="missing='-9'"):
        assert read_text(text).states == (-9, 1, 2)
    assert read_text(text, missing="-9").states == (1, 2)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["week 2", "week 4", "month 3", "month 6", "year 1"], [2, 4, 13, 26, 52]),
        (["baseline", "6 months", "2 years"], [0, 6, 24]),
        (["2019 (spring)", "2019 (autumn)"], [2019.25, 2019.75]),
        (["2019 (autumn)", "2020 (spring)"], [2019.75, 2020.25]),
        (["2019 [spring]", "2020 [autumn]"], [2019.25, 2020.75]),
        (["FY99", "FY00"], [1999, 2000]),
        (["2019-S2", "2020-S1"], [2019.5, 2020]),
        (["2019a", "2019b"], [1, 2]),
        (["2019 (Q4)", "2020 (Q1)"], pd.period_range("2019Q4", periods=2, freq="Q")),
        (["2019.9", "2019.10", "2019.11"], pd.period_range("2019-09", periods=3, freq="M")),
        (["dec99", "jan00"], pd.period_range("1999-12", periods=2, freq="M")),
        (["2020-W53", "2021-W01"], pd.to_datetime(["2020-12-28", "2021-01-04"])),
        (["2019 (provisional)", "2020 (census)"], [2019, 2020]),
    ],
)
@pytest.mark.parametrize("is_across", [False, True])
def test_a_time_loses_no_part_of_its_label(labels, times, is_across):
    rows = [["state" if is_across else "time", "a", "b"]]
    rows += [[label, str(410 + wave), "620"] for wave, label in enumerate(labels)]
    data = read_or_follow(" / ".join(map(",".join, zip(*rows, strict=True) if is_across else rows)))
    assert list(data.times) == list(times)
    assert data.counts["a"].tolist() == [410 + wave for wave in range(len(labels))]


def test_a_short_date_is_never_guessed():
    for first, second in (("Jan-15", "Feb-01"), ("01/02/20", "01/03/20")):
        message = refusal(read_text, f"time,a,b / {first},410,620 / {second},335,718")
        assert "year in full" in message
        assert not advised(message)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("year,month,a,b / 2019,12,410,620 / 2020,1,335,718", "2019-12"),
        ("Year,Quarter,a,b / 2019,4,410,620 / 2020,Q1,335,718", "2019Q4"),
        ("yr,mo,a,b / 2019,Nov,410,620 / 2019,December,335,718", "2019-11"),
        ("day,month,year,a,b / 30,1,2019,410,620 / 2,2,2019,335,718", "2019-01-30 00:00:00"),
        (",2019,2020 / ,Q4,Q1 / a,410,335 / b,620,718", "2019Q4"),
        (",2019, / ,Q3,Q4 / a,410,335 / b,620,718", "2019Q3"),
        ("year,week,a,b / 2020,53,410,620 / 2021,1,335,718", "2020-12-28 00:00:00"),
        ("year,half,a,b / 2020,1,410,620 / 2020,2,335,718 / 2021,1,0,0", "2020.0"),
        ("year,season,a,b / 2019,spring,410,620 / 2019,autumn,335,718", "2019.25"),
    ],
)
def test_a_date_split_over_columns_or_rows(text, first):
    data = read_or_follow(text)
    assert (str(data.times[0]), data.counts.to_numpy().tolist()) == (
        first,
        [[410, 620], [335, 718]],
    )


def test_a_second_time_or_a_wave_without_one_is_not_lost_among_the_states():
    by_wave, by_year = followed(read_text, "wave,year,a,b / 1,2001,410,620 / 2,2002,335,718")
    assert (by_wave.states, by_year) == (("a", "b"), COUNTS)
    all_three, dated = followed(
        read_text, "state,baseline,2001,2002 / a,500,410,335 / b,600,620,718"
    )
    assert (all_three.counts["a"].tolist(), dated) == ([500, 410, 335], COUNTS)


def test_numbers_beside_respondents_are_no_states():
    rows = " / ".join(
        f"{2010 + x % 2},{'ab'[x % 3 > 0]},{20 + x / 7:.1f},{900 * x}" for x in range(20)
    )
    assert followed(read_text, f"year,smoker,bmi,income / {rows}")[0].sizes.tolist() == [10, 10]


def test_a_subtotal_is_no_state_but_a_coincidence_is():
    text = "year,never,former,current,ever / 2001,4596,2072,1242,3314 / 2002,3823,1711,946,2657"
    (data,) = followed(read_text, text + " / 2003,4904,2136,1080,3216")
    assert data.states == ("never", "former", "current")
    assert len(read_text("year,a,b,c,d / 2001,500,300,200,100 / 2002,700,600,400,200").states) == 4


def test_overlapping_shares_and_means():
    text = (
        ",2001,2002 / % thin,40.1,30.3 / % stout,59.9,69.7 / % very stout,5.2,7.7 / Mean BMI,25,26"
        " / Base,500,900"
    )
    assert followed(read_text, text)[0].states == ("thin", "stout")
    assert "means" in refusal(read_text, "Mean height /  / year,boys,girls / 2001,131.5,129.2")


def test_shares_of_mixed_precision():
    data = read_text(
        "year,a,b,c,Total / 2001,47,34,18,100 / 2002,50.5,34.5,15,100", values="percent"
    )
    assert data.shares.loc[2001, "a"] == pytest.approx(47 / 99)
    assert "rescaled" in shown(read_text("year,a,b,c / 2001,47,34,18 / 2002,50.5,34.5,15"))


def test_a_label_with_a_semicolon_can_be_typed_plainly():
    text = "year,a,b,Work ; Market ; / 2001,410,620,5 / 2002,335,718,6"
    assert read_text(text, where="state!=Work ; Market ;") == COUNTS
    assert read_text(text, where="state!=Work ; Market ;; year=2001|2002;") == COUNTS


@pytest.mark.parametrize(
    "text", ["age,2010,2011 / 16-24,20,30 / 25-34,30,20", ",2010,2011,sex / ,20,30,Total"]
)
def test_a_table_that_names_no_state_is_not_given_one(text):
    assert "recognised as the state" in refusal(read_text, text)
    assert followed(read_text, text)[0].states == ("yes", "other")
