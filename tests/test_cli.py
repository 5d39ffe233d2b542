import inspect
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies
from csmarkov._cli import main
from csmarkov._cli.inputs import READ_OPTIONS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    studies.two_state_waves().counts.to_csv("waves.csv")
    studies.panel(missed=0.1).to_frame().to_csv("panel.csv", index=False)

    def command(line, code=0):
        assert main(shlex.split(line)) == code
        return capsys.readouterr()

    return command


def test_every_option_of_read_is_a_flag():
    assert list(READ_OPTIONS) == list(inspect.signature(cm.read).parameters)[1:]


BY_SEX = "sexes.csv --covariates sex --forbid low high --forbid middle low --absorbing high"


@pytest.mark.parametrize("table", ["coefficients", "rates"])
def test_coefficients_and_rates_in_every_format(run, table):
    (waves := studies.waves_by_sex()).to_frame().to_csv("sexes.csv", index=False)
    fit = cm.CSM(allowed=studies.ONWARDS, effects="sex + time").fit(waves)
    expected = fit.rates() if table == "rates" else fit.coefficients.reset_index()
    line = f"fit {BY_SEX} --states low|middle|high --effects sex+time --table {table}"
    written = run(f"{line} --format csv --save model.json").out
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(written)), expected)
    written = json.loads(run(f"{line} --format json").out)[table]
    pd.testing.assert_frame_equal(pd.DataFrame(written), expected)
    for flags, bounds in ("", []), ("--bootstrap 40", ["lower", "upper"]):
        text = run(f"forecast model.json --table {table} {flags}").out
        _, header, *rows = text[text.index(table.capitalize()) :].splitlines()
        assert (header.split(), len(rows)) == ([*expected, *bounds], len(expected))


def test_coefficients_take_a_profile_and_groups_take_flags(run):
    (waves := studies.waves_by_sex()).to_frame().to_csv("sexes.csv", index=False)
    fit = cm.CSM(allowed=studies.ONWARDS, effects="sex + time").fit(waves)
    flags = "--states low|middle|high --effects sex+time --profile --table coefficients"
    line = f"fit {BY_SEX} {flags} --format csv --save model.json"
    written = pd.read_csv(io.StringIO(run(line).out))
    assert written.lower.tolist() == pytest.approx(fit.profile(of="coefficients").lower.tolist())
    assert "for groups use" in run("forecast model.json --where sex=male", 1).err
    assert "keep it with --covariates" in run("fit waves.csv --effects sex", 1).err


def test_formulas_are_compared(run):
    studies.waves_by_sex().to_frame().to_csv("sexes.csv", index=False)
    flags = "--states low|middle|high --memory 0 --criteria bic --trend continue --format csv"
    written = run(f"compare {BY_SEX} {flags} --effects 1 sex sex+time").out
    scores = pd.read_csv(io.StringIO(written), index_col=0)
    assert scores.dof.to_dict() == {"CSM(0), 1": 6, "CSM(0), sex": 8, "CSM(0), sex+time": 10}
    assert scores.bic.is_monotonic_decreasing


def test_looking_ahead_predicts(run):
    fit, line = cm.CSM().fit(studies.two_state_waves()), "fit waves.csv --until 2020"
    assert "prediction of a later survey of 5,000" in run(f"{line} --plot fan.png").out
    assert "prediction of" not in run("fit waves.csv").out
    for flags, expected in [
        ("--table prediction --level 0.8", fit.predict(2020, level=0.8).to_frame()),
        ("--table prediction --survey-size inf", fit.predict(2020, size=float("inf")).to_frame()),
        ("--table flows", fit.flows().to_frame()),
        ("", fit.forecast(2020).stack().to_frame()),
    ]:
        table = run(f"{line} {flags} --format csv").out
        assert_allclose(pd.read_csv(io.StringIO(table), index_col=[0, 1]), expected)
    assert "needs cross-sections" in run("fit panel.csv --until 9").out
    assert (
        "needs cross-sections" in run("fit panel.csv --until 9 --table prediction -o p.csv", 1).err
    )
    assert "size is 0.0" in run(f"{line} --survey-size 0", 1).err
    assert "predict()" in run(f"{line} --shocks --bootstrap", 1).err


def test_the_demo_uses_a_design_effect_that_it_is_given(run):
    assert "design effect of 9" in run("demo --until 2019 --design-effect 9").out


def test_fit_gives_the_librarys_results_in_every_format(run):
    fit = cm.CSM().fit(studies.two_state_waves(), seed=3)
    expected = fit.bootstrap(50, seed=3).forecast(2020, 0.9).to_frame()
    line = "fit waves.csv --until 2020 --bootstrap 50 --seed 3 --level 0.9"
    assert str(fit.summary()) in run(f"{line} --save m.json --plot p.png").out
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert_allclose(
        pd.read_csv(io.StringIO(run(f"{line} --format csv").out), index_col=[0, 1]), expected
    )
    run(f"{line} -o out.json")
    results = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)
    assert results["bic"] == fit.bic
    assert results["forecast"][-1]["upper"] == expected["upper"].iloc[-1]
    again = run("forecast m.json --until 2020 --bootstrap 50 --seed 3 --level 0.9 --format json")
    assert json.loads(again.out) == results
    run("fit waves.csv --seed 3 --profile -o matrix.csv")
    assert_allclose(pd.read_csv("matrix.csv", index_col=[0, 1]), fit.profile().to_frame())


def test_models_simulation_and_panels(run):
    run("fit panel.csv --memory 1 --states low|middle|high --jump-penalty 10 --save m.json")
    fit = cm.load("m.json")
    assert fit.model == cm.CSM(1, cm.JumpPenalty(10))
    run("simulate m.json --people 50 --steps 4 --seed 2 -o people.csv")
    assert (
        cm.read("people.csv", states=fit.states)
        .to_frame()
        .state.equals(fit.simulate(50, 4, 2).to_frame().state)
    )
    assert "--data" in run("forecast m.json --bootstrap 10", 1).err
    assert (
        "intervals"
        in run("forecast m.json --bootstrap 10 --data panel.csv --states low|middle|high").out
    )
    for flags in ("--absorbing yes", "--forbid yes no"):
        run(f"fit waves.csv {flags} --save m.json")
        assert cm.load("m.json").transition.loc["yes", "yes"] == 1


def test_each_file_can_have_its_own_flags(run):
    studies.waves().to_frame().rename(columns={"count": "people"}).to_csv("odd.csv", index=False)
    assert "repeat it for each" in run("fit odd.csv panel.csv --count people", 1).err
    assert "respondents; a panel" in run("fit odd.csv panel.csv --count people --count=").out


def test_ageing_cohorts(run):
    studies.waves_by_age(years=8).to_frame().to_csv("ages.csv", index=False)
    run(
        "fit ages.csv --ageing joint --smoothing 1 --bands 20-29|30-34|35-49 "
        "--bootstrap 40 --table transition -o out.csv --plot p.pdf"
    )
    table = pd.read_csv("out.csv")
    assert list(table) == ["age", "from", "to", "estimate", "lower", "upper"]
    assert_allclose(table.estimate, studies.BY_AGE.ravel(), atol=0.03)


def test_compare_adds_the_baselines_where_they_apply(run):
    run("compare waves.csv --memory 0 --jump-penalty 0 10 --repeats 2 -o t.csv --plot s.svg")
    assert pd.read_csv("t.csv").model.tolist() == ["CSM(0)", "CSM(0), jump 10", "MLR", "last wave"]
    results = json.loads(run("compare panel.csv --repeats 1 --format json").out)
    assert [(row["model"], row["loocv"]) for row in results["table"]] == [
        ("CSM(0)", None),
        ("CSM(1)", None),
    ]


def test_a_label_that_looks_like_a_formula_stays_text(run):
    studies.two_state_waves().counts.set_axis(["=1+1", "@größer"], axis=1).to_csv("odd.csv")
    run("fit odd.csv --save m.json -o forecast.csv")
    run("fit odd.csv --table transition -o matrix.csv")
    run("simulate m.json -o people.csv")
    for name, column in [
        ("forecast", "state"),
        ("matrix", "from"),
        ("matrix", "to"),
        ("people", "state"),
    ]:
        assert set(pd.read_csv(f"{name}.csv")[column]) == {"'=1+1", "'@größer"}
    assert json.loads(run("fit odd.csv --format json").out)["states"] == ["=1+1", "@größer"]


def test_advice_is_given_as_flags_that_work(run):
    Path("gap.csv").write_text("year,a,b\n2019,90,-\n2020,80,10\n2021,75,15\n2022,70,20\n")
    advice = run("fit gap.csv", 1).err
    assert "\n    csmarkov fit gap.csv --zero=-\n" in advice
    assert "Transition matrix" in run("fit gap.csv --zero=-").out


def test_inspect_gives_a_command_that_works(run):
    rows = "".join(
        f"{x},{y},{x % 90},{x % 70},5\n" for x in range(2019, 2023) for y in ("a; b", "c'd")
    )
    Path("my file.csv").write_text("year,geo,a,b,c\n" + rows)
    report = run("inspect 'my file.csv' --values counts").out
    assert re.search(r"A +year +time +4", report)
    commands = re.findall(r"^ +csmarkov (fit .*)", report, re.MULTILINE)
    assert len(commands) == 4
    assert all("Transition matrix" in run(command).out for command in commands)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv: No such file"),
        ("fit waves.csv --memory 30", "memory is 30"),
        ("fit waves.csv --until soon", "'soon'"),
        ("fit waves.csv --absorbing maybe", "'maybe' is not among"),
        ("fit waves.csv -o waves.csv", "would overwrite"),
        ("fit waves.csv -o a.json --save a.json", "would overwrite"),
        ("fit waves.csv --plot absent/p.png", "folder that exists"),
        ("fit waves.csv -o out.xlsx", "must end in"),
        ("fit waves.csv --design-effect 2", "no effect without --bootstrap or --profile"),
        ("fit waves.csv --table transition", "--format csv"),
        ("fit waves.csv --table coefficients", "no --effects"),
        ("fit waves.csv --effects sex", "no covariate 'sex'"),
        ("compare waves.csv --effects 1 --trend continue", "no effect without time"),
        ("fit waves.csv --known yes no often", "write 0.02"),
        ("fit waves.csv --states no,yes", "not with commas"),
        ("fit waves.csv --step 1 --step 2", "once a file"),
        ("forecast waves.csv", "not a saved model"),
    ],
)
def test_errors_are_one_line_and_change_nothing(run, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    out, err = run(line, 1)
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("csmarkov: error: ")
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_as_a_program(tmp_path):
    def program(*arguments, **options):
        command = [sys.executable, "-m", "csmarkov", *arguments]
        return subprocess.run(command, cwd=tmp_path, text=True, stderr=subprocess.PIPE, **options)

    demo = program("demo", "--save", "m.json", stdout=subprocess.PIPE)
    assert (demo.returncode, demo.stderr.count("\n")) == (0, 1)
    assert "the waves reject constant rates" in demo.stderr
    assert "2040" in demo.stdout.partition("prediction of a later survey")[2]
    assert ("bounds on average flows" in demo.stdout, "bootstrap" in demo.stdout) == (True, False)
    assert program("fit").returncode == 2
    reader, writer = os.pipe()
    os.close(reader)
    closed = program("simulate", "m.json", stdout=writer)
    os.close(writer)
    assert (closed.returncode, closed.stderr) == (141, "")
