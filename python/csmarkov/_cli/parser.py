"""The commands' flags."""

from argparse import ArgumentParser
from contextlib import suppress
from functools import partial
from typing import Any

from .._selection import CRITERIA
from .._support import __version__
from . import commands
from .inputs import READ_OPTIONS, flag_of


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="any that inspect can read; several are fitted together",
    )
    _add_reading(parser)


def _add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading",
        "Needed only where a file is ambiguous. Give a flag once for all files, or once for "
        "each in turn, with '' for none.",
    )
    for name, meaning in READ_OPTIONS.items():
        form: dict[str, Any] = {"nargs": "?", "const": "True"} if name == "round_times" else {}
        form["type"] = _number_or_text if name == "step" else str
        form |= (
            {"nargs": 2, "metavar": ("LABEL", "STATES")} if name == "partial" else {"metavar": "X"}
        )
        group.add_argument(flag_of(name), action="append", help=meaning, **form)


def _add_model(parser: ArgumentParser, several: bool) -> None:
    add = parser.add_argument_group("model").add_argument
    many: dict[str, Any] = {"nargs": "+"} if several else {}
    memory, jump = ([0, 1], [0.0]) if several else (0, 0.0)
    earlier = "earlier states that affect the next (default %(default)s)"
    against = "against moves past a neighbouring state, such as 1000"
    add("--memory", type=int, default=memory, metavar="M", help=earlier, **many)
    add("--jump-penalty", type=float, default=jump, metavar="STRENGTH", help=against, **many)
    add("--target-penalty", type=float, default=0.0, metavar="STRENGTH", help="towards --target")
    add("--target", type=float, help="1 favours staying (default), and 0 equal chances")
    repeat = partial(add, action="append", default=[])
    repeat("--forbid", nargs=2, metavar=("FROM", "TO"), help="an impossible move; may be repeated")
    repeat("--absorbing", metavar="STATE", help="a state that nobody leaves; may be repeated")
    add("--ageing", choices=("joint", "chained"), help="a matrix for each age band", **many)
    add("--bands", metavar="X", help="those that get a matrix, as '16-44|45+'")
    add("--smoothing", type=float, help="keeps neighbouring bands alike, such as 1000", **many)
    formula = "a formula for the moves, as 'sex + smooth(age) + time'"
    add("--effects", metavar="FORMULA", help=formula + "; 1 is none" * several, **many)
    add(
        "--trend",
        type=_number_or_text,
        metavar="X",
        help="of time after the last wave: hold (default), continue, or a damping factor",
    )
    rate = "a fixed probability, or one with a standard error, as 0.02,0.005; may be repeated"
    repeat("--known", nargs=3, metavar=("FROM", "TO", "RATE"), help=rate)
    add("--misclassification", action="store_true", help="estimate every error; needs a panel")
    error = "only this error can happen, with this probability or 'estimate'; may be repeated"
    repeat("--misread", nargs=3, metavar=("TRUE", "SEEN", "RATE"), help=error)
    shocks = "also rank each model with" if several else "let the forecast have"
    add("--shocks", action="store_true", help=f"{shocks} shocks, drift and noise")
    add("--starts", type=_number_or_text, default="auto", help="auto, quick, thorough or a number")


def _add_mortality(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "ages and deaths", "With --ageing; deaths need joint."
    ).add_argument
    add("--max-age", type=int, metavar="AGE", help="the oldest in a band such as 75+ (default 89)")
    add("--mortality", metavar="FILE", help="a life table, so that deaths are not read as moves")
    add("--population", metavar="FILE", help="people by age, if the life table has none")
    risk = "of death, as 2.8, or with a standard error 2.8,0.04; may be repeated"
    add("--relative-risk", action="append", nargs=2, metavar=("STATE", "RISK"), help=risk)
    add("--relative-risks", metavar="FILE", help="or a table of them, by age or group")


def _add_scenario(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("scenarios and lives").add_argument
    settings = (
        "an intervention, as 'factor=1.5; start=2025; ages=40-59; sex=male; decay=0.1', or with "
        "probability and end; may be repeated. The results are then the scenario's."
    )
    add("--change", action="append", nargs=3, metavar=("FROM", "TO", "SETTINGS"), help=settings)
    years = "years to be lived in each state from this age, for a model with mortality"
    add("--life-expectancy", type=_number_or_text, metavar="AGE", help=years)


def _add_results(parser: ArgumentParser, tables: tuple[str, ...], plot: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PATH", help="write here in place of the terminal")
    add("--format", choices=("text", "csv", "json"), help="by default from the output's extension")
    parser.set_defaults(table=None, main_table=tables[0], plot=None, save=None, checkpoint=None)
    if len(tables) > 1:
        extra = "; coefficients and those after it are also added to text or JSON" * (
            "rates" in tables
        )
        which = f"which one goes into a CSV (default {tables[0]}){extra}"
        add("--table", choices=tables, help=which)
    if plot:
        add("--plot", metavar="PATH", help="a figure, such as trend.png or trend.pdf")
    add("--seed", type=int, default=0, help="the same seed gives the same result (default 0)")


def _add_sweep(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, help="by default every core")
    parser.add_argument("--checkpoint", metavar="PATH", help="resume an interrupted run from here")


def _add_forecast(parser: ArgumentParser, scenarios: bool = True) -> None:
    add = parser.add_argument_group("forecast and intervals").add_argument
    add("--until", metavar="TIME", help="predict up to this time; by default the last wave")
    later = "of a later survey; by default like the latest, and inf for the population"
    add("--survey-size", type=float, metavar="N", help=later)
    add("--seen", action="store_true", help="forecast the states as seen, with their errors")
    add("--flows", action="store_true", help="bounds on the moves, if rates may have changed")
    add("--bootstrap", type=int, nargs="?", const=1000, metavar="REPLICATES", help="of the curve")
    add("--profile", action="store_true", help="profile-likelihood intervals for the matrix")
    add("--level", type=float, default=0.95, help="of the intervals (default 0.95)")
    widen = "widen them: a number, or estimated"
    add("--design-effect", type=_number_or_text, metavar="X", help=widen)
    _add_sweep(parser)
    tables = (
        "forecast",
        "transition",
        "prediction",
        "flows",
        "misclassification",
        "coefficients",
        "rates",
    )
    _add_results(parser, tables + ("impact", "projection", "life-expectancy") * scenarios)
    parser.set_defaults(change=None, life_expectancy=None)
    if scenarios:
        _add_scenario(parser)


def make_parser() -> ArgumentParser:
    about = "Transitions and forecasts from repeated surveys and panels with gaps."
    parser = ArgumentParser("csmarkov", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> ArgumentParser:
        added = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(run=getattr(commands, name), files=[], model=None)
        return added

    fit = command("fit", "fit a model to files, and predict")
    fit.add_argument("--save", metavar="PATH", help="write the fitted model as JSON")
    _add_model(fit, several=False)
    _add_mortality(fit)
    _add_forecast(fit)
    _add_files(fit)

    compare = command("compare", "rank memories, penalties and formulas against the baselines")
    compare.add_argument(
        "--criteria", nargs="+", choices=CRITERIA, default=("aic", "bic", "loocv", "kfcv", "tscv")
    )
    compare.add_argument("--folds", type=int, default=5, help="of kfcv (default 5)")
    compare.add_argument("--repeats", type=int, help="of kfcv (default 300, or 30 with a panel)")
    _add_sweep(compare)
    _add_model(compare, several=True)
    _add_mortality(compare)
    _add_results(compare, ("table", "deltas", "folds"))
    _add_files(compare)

    forecast = command("forecast", "predict and forecast from a saved model")
    forecast.add_argument("model", metavar="MODEL", help="a file written by fit --save")
    _add_forecast(forecast)
    forecast.add_argument(
        "--data", nargs="+", dest="files", metavar="FILE", help="the fit's panels, for intervals"
    )
    _add_reading(forecast)

    simulate = command("simulate", "draw a panel from a saved model")
    simulate.add_argument("model", metavar="MODEL", help="a file written by fit --save")
    simulate.add_argument("--people", type=int, default=1000, help="default 1000")
    simulate.add_argument("--steps", type=int, default=10, help="counting the first (default 10)")
    simulate.add_argument("--seen", action="store_true", help="add the model's misclassification")
    _add_results(simulate, ("panel",), plot=False)

    decode = command("decode", "give each person's chance of each true state, from a saved model")
    decode.add_argument("model", metavar="MODEL", help="a file written by fit --save")
    decode.add_argument("files", nargs=1, metavar="FILE", help="a panel")
    _add_results(decode, ("states",), plot=False)
    _add_reading(decode)

    inspect = command("inspect", "show a file's sheets and columns, and the flags that read it")
    inspect.add_argument(
        "files", nargs=1, metavar="FILE", help="text, a workbook, Stata, SPSS, SAS or Parquet"
    )
    inspect.set_defaults(
        output=None, format=None, table=None, plot=None, save=None, checkpoint=None
    )
    _add_reading(inspect)

    demo = command("demo", "fit and predict party identification in the General Social Survey")
    demo.add_argument("--save", metavar="PATH", help="write the fitted model as JSON")
    _add_forecast(demo, scenarios=False)
    demo.set_defaults(
        until="2040", flows=True, bootstrap=commands.UNASKED, design_effect="estimated"
    )
    return parser
