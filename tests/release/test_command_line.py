"""Every command, flag, output and exit code. The recorded results are in command_line.json."""

import io
import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

import csmarkov as cm

from . import studies, tables
from .description import describe, differences
from .recorder import BOUND, EXACT, FITTED, SCORE, recorded

ORDER = "--states 'low|mid|high'"
MODEL = "--target-penalty 300 --target 0.5 --starts auto"
MASK = "--forbid low high --absorbing high"
INTERVALS = "--level 0.8 --design-effect 2 --seed 3 --threads 1 --checkpoint run.checkpoint"
AGEING = "fit ages.csv --table transition --format csv --ageing"
# Each command and its tolerance. Files that it names and that are not inputs must be written.
COMMANDS = {
    f"fit waves.csv {ORDER} --format json": SCORE,
    f"fit waves.csv {ORDER} --until 2009 --format csv --save new.json": FITTED,
    f"fit waves.csv panel.csv {ORDER} --id '' --id id --profile -o out.csv": BOUND,
    f"fit panel.csv {ORDER} --bootstrap 10 {INTERVALS} --output out.csv --plot new.png": FITTED,
    f"fit panel.csv {ORDER} --jump-penalty 100 {MODEL} --table transition -o out.csv": FITTED,
    f"fit absorbed.csv {ORDER} {MASK} --table transition --format csv": FITTED,
    "fit memory.csv --states 'no|yes' --memory 1 --table transition --format csv": FITTED,
    f"{AGEING} joint --smoothing 50 --bootstrap 4": BOUND,
    f"{AGEING} chained --bands '20-24|25-34'": BOUND,
    f"compare few.csv {ORDER} --memory 0 --jump-penalty 0 100 {MODEL} --folds 3 --repeats 2"
    " --seed 3 --threads 1 --checkpoint run.checkpoint --plot new.svg -o out.json": 5 * SCORE,
    f"compare absorbed.csv {ORDER} --memory 0 {MASK} --criteria aicc tscv --format csv": SCORE,
    "compare memory.csv --criteria aic bic --table deltas --output out.csv": SCORE,
    "compare memory.csv --memory 0 --criteria tscv --table folds --format csv": SCORE,
    "forecast labels.json --until 2022Q2 --format csv": EXACT,
    "forecast mixture.json --table transition --output out.csv": EXACT,
    "forecast joint.json --until 2001 --format csv": EXACT,
    "forecast mlr.json --until 9 -o out.json": EXACT,
    f"forecast private.json --data panel.csv {ORDER} --bootstrap 10 {INTERVALS} -o out.csv"
    " --plot new.pdf": FITTED,
    f"forecast private.json --data panel.csv {ORDER} --profile -o out.json": SCORE,
    "simulate mixture.json --people 5 --steps 3 --seed 4": EXACT,
    "simulate labels.json --people 3 --steps 2 -o out.json": EXACT,
    "simulate mixture.json --people 2 --format csv --output out.txt": EXACT,
    f"demo --until 1975 --bootstrap 4 {INTERVALS} --save new.json --plot new.eps -o out.csv": 0.01,
    "demo --until 1973 --bootstrap 4 --design-effect 1 --profile --table forecast --format csv"
    " --output out.txt": 0.01,
}
# Only their presence is pinned.
UNPINNED = {
    "notes",
    "identified",
    "cautions",
    "condition",
    "optimality",
    "starts",
    "starts_at_best",
}
SIGNATURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<?xml", ".eps": b"%!PS"}


@cache
def _inputs():
    absorbed = studies.panel(0.1, [[0.7, 0.3, 0], [0.2, 0.6, 0.2], [0, 0, 1]])
    data = {"waves": studies.waves(), "few": studies.waves(size=1000), "absorbed": absorbed}
    data |= {"panel": studies.panel(0.2), "memory": studies.panel_with_memory()}
    data |= {"ages": studies.waves_by_age()}
    files = {f"{name}.csv": x.to_frame().to_csv(index=False) for name, x in data.items()}
    for name in ("labels", "mixture", "joint", "mlr"):
        files[f"{name}.json"] = (studies.SAVED / f"version_1_{name}.json").read_text()
    cm.CSM().fit(data["panel"]).save("private.json")
    return files | {"private.json": Path("private.json").read_text()}


def write_inputs():
    for name, content in _inputs().items():
        Path(name).write_text(content)


def run(command, stdout=None):
    """`python -m csmarkov` in this process. Gives the exit code and the output."""
    stdout = stdout or io.StringIO()
    with patch("sys.argv", ["csmarkov", *shlex.split(command)]), redirect_stdout(stdout):
        try:
            runpy.run_module("csmarkov", run_name="__main__")
        except SystemExit as ending:
            return ending.code or 0, stdout.getvalue()
    return 0, stdout.getvalue()


def _pinned(value):
    if isinstance(value, dict):
        # Beside the diagnostics, "model" is a repr; in a comparison it is a row's name.
        loose = UNPINNED | {"model"} if "diagnostics" in value else UNPINNED
        return {key: None if key in loose else _pinned(x) for key, x in value.items()}
    return [_pinned(x) for x in value] if isinstance(value, list) else value


def output(command):
    files = [Path(x) for x in re.findall(r"\b(?:out|new|run)\.\w+", command)]
    code, text = run(command)
    assert code == 0
    for file in files:
        assert file.read_bytes().startswith(SIGNATURES.get(file.suffix, b""))
        if file.stem == "out":
            assert text == ""
            text = file.read_text(encoding="utf-8-sig")
        if file.name == "new.json":
            assert isinstance(cm.load(file), cm.CSMFit)
        file.unlink()
    if text.startswith("{"):
        return _pinned(json.loads(text))
    table = pd.read_csv(io.StringIO(text))
    return describe(table.assign(starts=0) if "starts" in table else table)


def listed_flags(command):
    code, text = run(f"{command} --help")
    assert code == 0
    return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text))


def _as_flags(options):
    return shlex.join(f"--{name.replace('_', '-')}={value}" for name, value in options.items())


@pytest.mark.parametrize("command", COMMANDS)
def test_outputs(command):
    write_inputs()
    expected = recorded("command_line")["outputs"][command]
    faults = list(differences(output(command), expected, COMMANDS[command]))
    assert not faults, "\n".join(faults[:30])


@pytest.mark.parametrize("table", tables.TABLES, ids=lambda table: table[0])
def test_reading_flags_are_the_options_of_read(table):
    name, _, options = table
    tables.write(*table)
    data, given = cm.read(name, **options), f"{name} {_as_flags(options)}"
    assert run(f"fit {given} --starts 2 --save fit.json")[0] in (0, 3)
    if isinstance(data, cm.Panel):
        assert cm.load("fit.json", data=data).data == (data,)
        assert run(f"forecast fit.json --bootstrap 2 --data {given}")[0] in (0, 3)
    else:
        assert cm.load("fit.json").data == (data,)
    if isinstance(data, cm.Panel) or data.has_sizes:
        assert run(f"compare {given} --memory 0 --starts 2 --criteria aic")[0] in (0, 3)


@pytest.mark.parametrize("command", ["fit", "compare", "forecast", "simulate", "demo"])
def test_every_flag_is_offered_and_used_here(command):
    flags = set(recorded("command_line")["flags"][command])
    assert flags <= listed_flags(command)
    used = {word for x in COMMANDS if x.startswith(command) for word in x.split()}
    reading = {f"--{name.replace('_', '-')}" for *_, options in tables.TABLES for name in options}
    assert flags - used - reading == {"-h"}
    assert run(f"{command} -h")[0] == 0


def test_text_is_the_default():
    write_inputs()
    code, text = run("forecast mixture.json --until 12")
    assert code == 0
    assert all(word in text for word in ("low", "middle", "high", "12"))
    assert run("forecast mixture.json --until 12 --format text") == (0, text)
    assert all(word in run("fit waves.csv")[1] for word in ("low", "mid", "high", "2007"))
    assert "CSM(1)" in run("compare memory.csv --criteria bic")[1]
    assert len(run("simulate mixture.json")[1].splitlines()) == 1 + 1000 * 10


def test_the_installed_command(capsys):
    (script,) = entry_points(group="console_scripts", name="csmarkov")
    with patch("sys.argv", ["csmarkov", "--version"]), pytest.raises(SystemExit) as ending:
        sys.exit(script.load()())
    assert (ending.value.code or 0, capsys.readouterr().out.strip()) == (0, cm.__version__)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("fit absent.csv", 1),
        ("fit waves.csv --absorbing nobody", 1),
        ("fit waves.csv -o waves.csv", 1),
        ("forecast waves.csv", 1),
        ("forecast private.json --bootstrap", 1),
        ("fit waves.csv --no-such-flag", 2),
        ("fit", 2),
        ("", 2),
    ],
)
def test_failures(command, code, capsys):
    write_inputs()
    assert run(command) == (code, "")
    assert capsys.readouterr().err
    assert Path("waves.csv").read_text() == _inputs()["waves.csv"]


def test_a_fit_that_did_not_converge_gives_3_and_its_results():
    document = json.loads(_inputs()["mixture.json"])
    del document["sha256"]
    document["estimation"]["diagnostics"]["converged"] = False
    Path("stuck.json").write_text(json.dumps(document))
    code, text = run("forecast stuck.json --format csv")
    assert (code, text.splitlines()[0]) == (3, "time,state,estimate")


def test_ctrl_c_gives_130():
    class Interrupted(io.StringIO):
        def write(self, text):
            raise KeyboardInterrupt

    write_inputs()
    assert run("forecast mixture.json", Interrupted())[0] == 130


def _process(command, environment, stdout=subprocess.PIPE):
    arguments = [sys.executable, "-m", "csmarkov", *shlex.split(command)]
    options = {"env": os.environ | environment, "stderr": subprocess.PIPE, "text": True}
    return subprocess.run(arguments, stdout=stdout, check=False, **options)


def test_a_closed_pipe_gives_141():
    write_inputs()
    reader, writer = os.pipe()
    os.close(reader)
    ended = _process("simulate mixture.json", {}, writer)
    os.close(writer)
    assert ended.returncode == 141


def test_the_environment():
    write_inputs()
    command = next(iter(COMMANDS))
    environment = {"OMP_NUM_THREADS": "1", "CSMARKOV_KERNELS": "baseline", "CSMARKOV_DATA": "."}
    environment["CSMARKOV_NLOPT"] = "wheel" if sys.platform == "linux" else "system"
    found = _pinned(json.loads(_process(command, environment).stdout))
    assert not list(differences(found, recorded("command_line")["outputs"][command], SCORE))
    refused = _process(command, {"CSMARKOV_NLOPT": "neither"})
    assert refused.returncode == 1
    assert "CSMARKOV_NLOPT" in refused.stderr
