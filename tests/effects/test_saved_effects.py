"""Saved files of the kind "effects"."""

import json
import subprocess
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from csmarkov._saving import effects_file
from hosts import compile_host
from kinds import NO_RETURN

SAVED = Path(__file__).parents[1] / "saved"
FIXTURES = ["effects", "effects_panel", "effects_aged"]
WAVES, BY_SEX = studies.two_state_waves(), studies.waves_by_sex()
PANEL, UP = studies.panel_with_covariates(people=200), ("no", "yes")
BY_AGE = studies.waves_by_age_and_sex(size=3000)
ASKED = studies.panel_with_covariates(1, 200).to_frame().rename(columns={"sex": "region"})
BY_REGION = cm.CrossSections.from_frame(ASKED[["time", "state", "region"]], covariates=["region"])
TIMED = cm.CSM(allowed=studies.ONWARDS, effects="sex + time", trend="continue")

FITS = {
    "groups alone": (cm.CSM(), PANEL, BY_REGION),
    "no terms": (cm.CSM(effects="1"), WAVES),
    "a trend that never settles": (TIMED, BY_SEX),
    "years as levels": (cm.CSM(allowed=studies.ONWARDS, effects="sex + C(time)"), BY_SEX),
    "a formula for one move": (cm.CSM(1, effects={UP: "sex * income"}, initial=[]), PANEL),
    "a curve in a panel": (cm.CSM(effects="smooth(income)", initial=["sex"]), PANEL),
    "ages in a panel": (cm.CSM(effects="age"), studies.panel_by_age(people=200)),
    "outside evidence": (cm.CSM(known={UP: (0.2, 0.01), UP[::-1]: 0.1}), WAVES),
    "bands by group": (cm.AgeingCohorts(cm.CSM(allowed=NO_RETURN, effects="sex")), BY_AGE),
    "chained with a known rate": (
        cm.AgeingCohorts(cm.CSM(known={UP: (0.1, 0.1)}), "chained"),
        studies.trends_by_age(),
    ),
    "shocks about a known rate": (cm.Shocks(cm.CSM(known={UP: 0.2})), WAVES),
}


def document_of(name):
    document = json.loads((SAVED / f"version_2_{name}.json").read_text())
    del document["sha256"]
    return document


@pytest.mark.parametrize("name", FITS)
def test_a_fit_comes_back_to_the_byte(name, tmp_path):
    model, *data = FITS[name]
    fit, first, second = model.fit(*data, starts=8), tmp_path / "first", tmp_path / "second"
    for panels in (True, False):
        fit.save(first, panels=panels)
        loaded = cm.load(first)
        assert (loaded.model, repr(loaded)) == (model, repr(fit))
        assert loaded.forecast(2020).equals(fit.forecast(2020))
        assert getattr(loaded, "base", loaded).rates().equals(getattr(fit, "base", fit).rates())
        loaded.save(second, panels=panels)
        assert second.read_bytes() == first.read_bytes()
        assert json.loads(first.read_text())["version"] == 2
    again = cm.load(first, data=[x for x in data if isinstance(x, cm.Panel)])
    assert again.score(*again.data) == fit.score(*data)


# Loading gives "plain" and "chained" a verdict on constant rates, which their release lacked.
@pytest.mark.parametrize("name", ["mixture", "labels", "without_panel", "joint", "mlr"])
def test_what_format_1_can_hold_is_still_written_in_it(name, tmp_path):
    original = SAVED / f"version_1_{name}.json"
    cm.load(original).save(tmp_path / "fit", panels=True)
    assert (tmp_path / "fit").read_bytes() == original.read_bytes()


def test_covariates_that_a_model_leaves_unused_need_no_new_format(tmp_path):
    cm.CSM().fit(PANEL).save(tmp_path / "fit")
    document = json.loads((tmp_path / "fit").read_text())
    assert (document["version"], document["kind"]) == (1, "csm")


@pytest.mark.parametrize(
    ("name", "dof", "male", "shares", "rate"),
    [
        ("effects", 10, (0.394109, 0.015787), 0.5365854758430986, 0.15941571002859653),
        ("effects_panel", 9, (1.367928, 0.438979), 0.499950114862051, 0.3282529093552498),
        ("effects_aged", 14.2746537231, (0.402562, 0.007661), 0.6620442754027809, 0.0690164254453),
    ],
)
def test_the_fixtures_open_unchanged(name, dof, male, shares, rate, tmp_path):
    fit = cm.load(SAVED / f"version_2_{name}.json")
    assert fit.dof == pytest.approx(dof, abs=1e-9)
    assert_allclose(fit.coefficients.iloc[1], male, atol=1e-6)
    assert fit.forecast(2010).iloc[-1, -1] == pytest.approx(shares, abs=1e-11)
    matrix = fit.rates(2010, sex="male").probability.iloc[-(len(fit.states) ** 2) :]
    assert matrix.iloc[1] == pytest.approx(rate, abs=1e-11)
    assert_allclose(fit.sampler().transitions, document_of(name)["rates"]["transitions"])


def places(value, path=()):
    """Of every entry, and of the first item of every list."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value[:1]):
            yield (*path, key), item
            yield from places(item, (*path, key))


def changed(name, place, value, folder):
    """The value ... removes the entry."""
    document, (*way, key) = document_of(name), place
    reduce(getitem, way, document)[key] = value
    if value is ...:
        del reduce(getitem, way, document)[key]
    (folder / "fit.json").write_text(json.dumps(document))
    return folder / "fit.json"


@pytest.mark.parametrize("name", FIXTURES)
def test_a_hostile_formula_is_refused_and_never_run(name, tmp_path):
    mark, document = tmp_path / "ran", document_of(name)
    payloads = [f"open({str(mark)!r}, 'w')", f"I(__import__('os').mkdir({str(mark)!r}))"]
    texts = [
        place
        for place, item in places(document)
        if place[0] == "terms" or place[-1] == "effects"
        if isinstance(item, str)
    ]
    assert {("base", "model", "effects"), ("terms", "basis", "formulas", 0)} < set(texts)
    for payload in payloads:
        for place in texts:
            with pytest.raises(cm.DataError, match="damaged"):
                cm.load(changed(name, place, payload, tmp_path))
        # Everywhere at once, the file agrees with itself.
        text = json.dumps(document).replace(document["base"]["model"]["effects"], payload)
        (tmp_path / "fit.json").write_text(text)
        with pytest.raises(cm.DataError, match="damaged"):
            cm.load(tmp_path / "fit.json")
    assert not mark.exists()


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("effects_panel", ("memory", "rates", "base", "groups", "terms", "estimations")),
        ("effects_aged", ("base", "terms")),
        ("effects", ("terms",)),
    ],
)
def test_every_key_is_needed_and_checked(name, own, tmp_path):
    accepted = []
    for place, item in places(document_of(name)):
        if place[0] in own and isinstance(place[-1], str) and "diagnostics" not in place[:-1]:
            for value in [..., [[-1]], *["text"] * (not isinstance(item, str))]:
                try:
                    cm.load(changed(name, place, value, tmp_path))
                    accepted.append(place[-1])
                except cm.DataError as error:
                    assert "fit.json is damaged" in str(error)
    # The first is only for hosts, and a mask's labels may be any sequence, such as text.
    assert set(accepted) <= {"step_in_years", "rows", "columns"}


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("groups", "starts", 0), 10**30, "the start that has its labels"),
        (("groups", "starts", 0), 1, "the start that has its labels"),
        (("groups", "levels"), {}, "not among the levels"),
        (("base", "model", "effects"), "sex", "differ from the model's"),
        (("terms", "last_step"), 10**30, "one of the times"),
        (("estimations", 0, "parameters", 0), 0.1, "sum to one"),
    ],
)
def test_parts_that_disagree_are_named(place, value, message, tmp_path):
    with pytest.raises(cm.DataError, match=message):
        cm.load(changed("effects", place, value, tmp_path))


HOST = r"""
#include <csmarkov/saved_model.hpp>
#include <iostream>

int main(int, char** arguments) {
  try {
    const auto model = csmarkov::load_model(arguments[1]);
    const auto sampler = model.rate_sampler();
    int group, history = 0, step;
    for (double age, uniform; std::cin >> group >> age >> step >> uniform;) {
      history = step < 0 ? sampler.start(uniform, group, age)
                         : sampler.step(history, uniform, group, age, step);
      std::cout << sampler.state(history) << ' ';
    }
  } catch (const csmarkov::InputError& error) {
    std::cerr << error.what();
    return 1;
  }
}
"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    program = compile_host(HOST, tmp_path_factory.mktemp("host"))
    return lambda path, lines="": subprocess.run(
        [program, path], input=lines, capture_output=True, text=True, timeout=60
    )


@pytest.mark.parametrize("name", FIXTURES)
def test_a_host_draws_the_states_of_the_fits_sampler(name, host, tmp_path):
    fit, rng = cm.load(SAVED / f"version_2_{name}.json"), np.random.default_rng(0)
    fit.save(tmp_path / "fit.json")
    sampler, uniforms = fit.sampler(), rng.random((300, 9))
    groups, ages = rng.integers(2, size=300), rng.integers(20, 50, 300)[:, None] + [0, *range(8)]
    aged = [{"ages": x} if len(sampler.lower_bounds) else {} for x in ages.T]
    people = [sampler.start(uniforms[:, 0], groups=groups, **aged[0])]
    for step in range(1, 9):
        who = {"time": 1999 + step, "groups": groups, **aged[step]}
        people.append(sampler.step(people[-1], uniforms[:, step], **who))
    lines = "".join(
        f"{groups[person]} {ages[person, step]} {step - 1} {float(uniform)!r}\n"
        for (person, step), uniform in np.ndenumerate(uniforms)
    )
    drawn = np.array(host(tmp_path / "fit.json", lines).stdout.split(), dtype=int)
    assert_array_equal(drawn, np.ravel(people, order="F"))


def test_a_model_too_large_for_hosts_loads_only_in_python(host, tmp_path, monkeypatch):
    fit, path = cm.load(SAVED / "version_2_effects.json"), tmp_path / "fit.json"
    monkeypatch.setattr(effects_file, "_MAX_RATES", 10)
    with pytest.warns(cm.DataWarning, match="saved without them"):
        fit.save(path)
    assert json.loads(path.read_text())["rates"] is None
    assert cm.load(path).rates().equals(fit.rates())
    ran = host(path)
    assert (ran.returncode, "too many for a file" in ran.stderr) == (1, True)
