"""Formulas and their columns, against formulaic's own matrices, SciPy and closed forms."""

import copy
import dataclasses
import json
import os
import pickle
import subprocess
import sys

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from csmarkov._formulas import Basis, check_formula, variables
from csmarkov._support import DataError, fingerprint

N = 120
RNG = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "sex": pd.Categorical(RNG.choice(["female", "male"], N)),
        "g": pd.Categorical(RNG.choice(list("abcd"), N), categories=list("cabd"), ordered=True),
        "h": pd.Categorical(RNG.choice([10, 20, 30], N)),
        "time": RNG.integers(2003, 2011, N),
        "age": RNG.uniform(18, 90, N),
        "x": RNG.normal(size=N),
        "net pay": RNG.lognormal(size=N),
    }
)
WEIGHTS = RNG.uniform(0.1, 3, N)
SHARES = WEIGHTS / WEIGHTS.sum()
EVERYTHING = [
    "sex*smooth(age, df=6) + pooled(g, strength=4) + pooled(h):x + C(time, contr.poly)",
    "bs(age, df=4) + cr(x, df=3, constraints='center') + poly(x, 2) + scale(log(`net pay`))",
    "1",
]


@pytest.fixture(autouse=True)
def strict_arithmetic():
    with np.errstate(all="raise"):
        yield


def names(basis):
    return [x.name for x in basis.columns]


def raw(basis, frame=FRAME):
    dense = basis.columns[: basis.dense]
    values = basis.evaluate(frame)[0][:, : basis.dense]
    return values * [x.scale for x in dense] + [x.centre for x in dense]


def assert_as_formulaic(formula):
    basis = Basis.of([formula], FRAME, WEIGHTS)
    expected = formulaic.model_matrix(formula, FRAME, context={}).drop(columns="Intercept")
    assert names(basis) == list(expected.columns)
    np.testing.assert_allclose(raw(basis), expected.to_numpy(float), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(raw(basis, FRAME[7:8]), raw(basis)[7:8], atol=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        *("1", "sex*time", "g:sex", "g:sex:h", "g/x", "x %in% g", "(sex + g + x)**2 - g:x"),
        *("C(time)", "C(time // 4)", "C(x > 0)", "I(time>=2007)", "{x**2}", "I(x * 10**-3)"),
        *('C(g, Treatment("b"))', "C(g, contr.treatment(base='d')):x", "C(g, contr.SAS)"),
        *("C(g, contr.sum)*sex", "C(g, contr.helmert(scale=True))", "C(g, Diff)", "C(g, Poly)"),
        *("C(sex, levels=['male', 'female'])", "C(h, {'up': [-1, 0, 1], 'mid': [0, 1, 0]})"),
        *(
            "bs(age, df=4)",
            "sex:bs(age, knots=[30, 60], degree=2)",
            "bs(age)",
            "bs(x, 3, degree=0)",
        ),
        *("bs(age, df=5, include_intercept=True)", "cr(age, df=4, constraints='center')"),
        *("cc(age, df=4, constraints='center')", "cs(age, knots=[40], constraints='center')"),
        *("poly(age, 3)", "poly(x, 2, raw=True)", "center(age) + scale(x)", "standardize(x)"),
        *("scale(age, center=False)", "scale(age, 50, 10)", "I(center(age)**2)", "exp(x)"),
        *("`net pay`:sex", "log(`net pay`)", "Q('net pay')", "np.sin(2*np.pi*age)"),
        *("np.where(x > 0, x, 0)", "np.clip(age, 30, 60) + np.maximum(x, 0) + np.log1p(age)"),
        *("I(sex == 'male')", "I(g >= 'b')", "I((x > 0) & ~(age < 40) | (h == 10))"),
    ],
)
def test_columns_are_formulaics(formula):
    assert_as_formulaic(formula)


FACTORS = st.sampled_from(["sex", "g", "C(h, contr.sum)", "x", "log(age)", "poly(time, 2)"])
TERMS = st.builds(str.join, st.sampled_from(":*/"), st.lists(FACTORS, min_size=1, max_size=3))


@given(st.lists(TERMS, min_size=1, max_size=3))
def test_any_sum_of_interactions_is_formulaics(terms):
    assert_as_formulaic(" + ".join(terms))


def test_expressions_that_formulaic_lacks():
    frame = FRAME.assign(**{"class": FRAME.x})
    basis = Basis.of(["I(30 < age <= 60) + I(g in ['a', 'd']) + I(h > 15) + exp10(`class`)"], frame)
    expected = [frame.age.between(30, 60), frame.g.isin(["a", "d"]), frame.h != 10, 10**frame.x]
    np.testing.assert_allclose(raw(basis, frame), np.array(expected, float).T, atol=1e-12)


def test_where_chooses_labels():
    basis = Basis.of(["np.where(x > 0, 'up', 'down')"], FRAME)
    assert names(basis) == ["np.where(x > 0, 'up', 'down')[T.up]"]
    np.testing.assert_allclose(raw(basis)[:, 0], FRAME.x > 0, atol=1e-12)


@pytest.mark.parametrize("formula", ["cr(age, df=4)", "cc(age, df=4)"])
def test_a_cubic_spline_loses_the_column_that_the_intercept_implies(formula):
    expected = formulaic.model_matrix(formula, FRAME).iloc[:, 2:]
    basis = Basis.of([formula], FRAME)
    assert names(basis) == list(expected.columns)
    np.testing.assert_allclose(raw(basis), expected, atol=1e-12)


@pytest.mark.parametrize("formula", ["bs(age, df=5)", "cr(age, df=4)"])
def test_splines_hold_their_end_values(formula):
    basis = Basis.of([formula], FRAME)
    ages = [-5, 200, FRAME.age.min(), FRAME.age.max()]
    values, _ = basis.evaluate(pd.DataFrame({"age": ages}))
    np.testing.assert_array_equal(values[:2], values[2:])


def test_formulas_share_columns():
    basis = Basis.of(["pooled(h) + sex*x", "1", "x:sex + x + age"], FRAME)
    assert names(basis)[:4] == ["sex[T.male]", "x", "sex[T.male]:x", "age"]
    assert (basis.uses, basis.dense) == (((0, 1, 2, 4, 5, 6), (), (1, 2, 3)), 4)
    assert basis.variables == ("h", "sex", "x", "age")


def test_variables_are_in_the_order_of_the_text():
    text = "b:log(a) + `c d` + C(Q('e-f'), Treatment('z')) + I(np.pi*scale*`g h`) + k - k"
    assert variables(text) == ("b", "a", "c d", "e-f", "scale", "g h")
    assert variables("1") == ()


def test_levels_are_any_labels_that_occur():
    labels = [("a", 1), ("b",), pd.Timestamp("2020"), 3, "unused"]
    column = pd.Categorical.from_codes([3, 0, 1, 2], pd.Index(labels, tupleize_cols=False))
    frame = pd.DataFrame({"k": column, "t": [2.0, 1, 1, 2], "z": [1, 2, 3, 4]})
    basis = Basis.of(["k + C(t) + t + C(z // 2)"], frame)
    assert basis.levels == {"k": tuple(labels[:4]), "t": (1.0, 2.0)}
    assert Basis.from_dict(json.loads(json.dumps(basis.to_dict()))) == basis
    plain = frame.astype({"k": object, "t": int, "z": object})
    np.testing.assert_array_equal(basis.evaluate(plain)[0], basis.evaluate(frame)[0])


@pytest.mark.parametrize(
    ("offset", "unit"), [(0, 1), (1e9, 1e-2), (0, 1e-12), (0, 1e150), (0, 1e-200)]
)
def test_free_columns_are_standardised(offset, unit):
    frame = pd.DataFrame({"x": offset + unit * FRAME.x})
    values, _ = Basis.of(["x + scale(x) + poly(x, 1) + smooth(x)"], frame, WEIGHTS).evaluate(frame)
    centred = FRAME.x - SHARES @ FRAME.x
    expected = centred / np.sqrt(SHARES @ centred**2)
    for column in values.T[:3]:
        np.testing.assert_allclose(column, expected, atol=1e-4 if offset else 1e-12)


@pytest.mark.parametrize(
    "x", [[0.0] * 3, [0.1 + 0.2, 0.3, 0.3], [1e150, 1e150 * (1 + 2e-16), 1e150]]
)
def test_a_constant_is_exactly_zero(x):
    frame = pd.DataFrame({"x": x, "k": pd.Categorical(["a"] * 3)})
    basis = Basis.of(["x + k"], frame)
    assert [c.scale for c in basis.columns] == [1]
    assert not basis.evaluate(frame)[0].any()


def test_rows_without_weight_do_not_count():
    frame = pd.DataFrame({"x": [1.0, 3, 1e100]})
    (column,) = Basis.of(["x"], frame, np.array([1e308, 1e308, 0])).columns
    assert (column.centre, column.scale) == (2, 1)


@pytest.mark.parametrize("rows", [0, 1, 20_000])
def test_any_number_of_rows(rows):
    basis, chosen = Basis.of(EVERYTHING, FRAME), np.arange(rows) % N
    values, places = basis.evaluate(FRAME.iloc[chosen])
    assert values.flags.c_contiguous and (values.dtype, places.dtype) == (np.float64, np.int32)
    np.testing.assert_allclose(values, basis.evaluate(FRAME)[0][chosen], atol=1e-12)
    np.testing.assert_array_equal(places, basis.evaluate(FRAME)[1][chosen])


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("sex", {"sex": "other"}, "sex has no level 'other'; its levels are 'female', 'male'"),
        ("C(time)", {"time": 1999}, "time has no level 1999; its levels are 2003"),
        ("pooled(g)", {"g": "z"}, "g has no level 'z'"),
        ("sex", {"sex": None}, "sex has a missing value"),
        ("x", {"x": np.nan}, "x has a missing value"),
        ("x", {"x": pd.array([None], dtype="Int64")}, "x has a missing value"),
        ("I(x > 0)", {"x": np.inf}, "x has an infinite value"),
        ("x", {"x": "3"}, "x must be a number, not '3'"),
        ("log(age)", {"age": 0}, r"log\(age\) is not finite where age is 0"),
        ("I(log(age) > 4)", {"age": -1}, "not finite where age is -1"),
        ("x:age", {"x": 1e200, "age": 1e200}, "x:age is not finite"),
        ("bs(age, extrapolation='raise')", {"age": 5}, r"bs\(age.*beyond"),
    ],
)
def test_bad_values_are_named(formula, change, message):
    with pytest.raises(DataError, match=message):
        Basis.of([formula], FRAME).evaluate(FRAME[:1].assign(**change))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("agee", r"no variable 'agee' \(did you mean 'age'\?\); the variables are 'sex', 'g'"),
        ("log(sex)", "sex is categorical"),
        ("I(sex == 'mael')", "no level 'mael'"),
        ("I(sex > 'male')", "no order"),
        ("I(x == 'a')", "compares a number with a label"),
        ("C(g, Treatment('z'))", "g has no level 'z'"),
        ("C(g, [[1], [0]])", "do not fit its 4 levels"),
        ("smooth(x > 0)", "at least 3 distinct values"),
        ("poly(time, 8)", "at least 9 distinct values"),
        ("pooled(g):sex", "not supported"),
        ("pooled(g):bs(x)", "not supported"),
        ("C(x):C(age)", "more than 1,000 columns"),
        ("bs(x, df=99):bs(age, df=99):bs(time, df=99)", "more than 1,000 columns"),
    ],
)
def test_formulas_that_do_not_suit_the_data(formula, message):
    with pytest.raises(DataError, match=message):
        Basis.of([formula], FRAME)


@pytest.mark.parametrize("weights", [np.zeros(N), -WEIGHTS, WEIGHTS[1:], WEIGHTS * np.nan])
def test_bad_weights(weights):
    with pytest.raises(DataError, match="weight"):
        Basis.of(["x"], FRAME, weights)


def test_a_smooth_is_the_p_spline():
    basis = Basis.of(["smooth(age)"], FRAME, WEIGHTS)
    assert names(basis) == ["smooth(age)[linear]", *(f"smooth(age)[{k}]" for k in range(1, 9))]
    assert [x.shrunk for x in basis.columns] == [None, *["smooth(age)"] * 8]
    ((centre, scale),) = {(x.centre, x.scale) for x in basis.columns[1:]}
    design = np.c_[np.ones(N), basis.evaluate(FRAME)[0]]
    gram = design.T * SHARES @ design
    np.testing.assert_allclose(gram, np.diag(np.diag(gram)), atol=1e-12)
    assert (centre, np.trace(gram[2:, 2:])) == (0, pytest.approx(1))

    low, high = FRAME.age.min(), FRAME.age.max()
    knots = low + (high - low) * np.arange(-3, 11) / 7
    splines = BSpline(knots, np.eye(10), 3)(FRAME.age)
    differences = np.diff(np.eye(10), 2, axis=0)

    def hat(x, penalty):
        return x @ np.linalg.solve(x.T * SHARES @ x + penalty, x.T * SHARES)

    np.testing.assert_allclose(
        hat(design, 0.3 * np.diag([0, 0, *[1] * 8])),
        hat(splines, 0.3 * scale**2 * differences.T @ differences),
        atol=1e-10,
    )


def test_a_smooth_follows_its_tangents_beyond_the_data():
    basis = Basis.of(["smooth(age)"], FRAME)
    for end, out in (FRAME.age.min(), -1), (FRAME.age.max(), 1):
        steps = out * np.array([-1e-5, 0, 10, 500])
        values, _ = basis.evaluate(pd.DataFrame({"age": end + steps}))
        slopes = np.diff(values, axis=0) / np.diff(steps)[:, None]
        np.testing.assert_allclose(slopes, slopes[[0, 0, 0]], atol=1e-6)


@pytest.mark.parametrize("distinct", [3, 4, 5, 10])
def test_a_smooth_has_no_more_columns_than_the_values_allow(distinct):
    frame = pd.DataFrame({"x": np.arange(30) % distinct})
    values, _ = Basis.of(["smooth(x, strength=5)"], frame).evaluate(frame)
    assert values.shape[1] == np.linalg.matrix_rank(values) == distinct - 1


@pytest.mark.parametrize(
    ("formula", "free", "blocks"),
    [
        ("S + age", ["age"], ["S"]),
        (
            "sex:S",
            ["sex[female]:S[linear]", "sex[male]:S[linear]"],
            ["sex[female]:S", "sex[male]:S"],
        ),
        ("sex*S", ["sex[T.male]", "S[linear]", "sex[T.male]:S[linear]"], ["S", "sex[T.male]:S"]),
        (
            "sex*age + S:sex",
            ["sex[T.male]", "age", "sex[T.male]:age"],
            ["S:sex[female]", "S:sex[male]"],
        ),
        ("x:S", ["x:S[linear]"], ["x:S"]),
    ],
)
def test_smooths_among_other_terms(formula, free, blocks):
    smooth = "smooth(age, df=5, strength=2)"
    basis = Basis.of([formula.replace("S", smooth)], FRAME)
    assert [x.name.replace(smooth, "S") for x in basis.columns if not x.shrunk] == free
    shrunk = [(x.shrunk.replace(smooth, "S"), x.strength) for x in basis.columns if x.shrunk]
    assert shrunk == [(block, 2.0) for block in blocks for _ in range(3)]
    assert np.linalg.matrix_rank(basis.evaluate(FRAME)[0]) == len(basis.columns)


def test_a_levels_smooth_is_the_common_one_on_its_rows():
    common, _ = Basis.of(["smooth(age)"], FRAME, WEIGHTS).evaluate(FRAME)
    by_sex, _ = Basis.of(["sex:smooth(age)"], FRAME, WEIGHTS).evaluate(FRAME)
    male = (FRAME.sex == "male").to_numpy()[:, None]
    np.testing.assert_allclose(by_sex[:, -8:], common[:, 1:] * male, atol=1e-14)


def test_pooled_terms_are_stored_by_place():
    frame = pd.DataFrame({"id": np.arange(10_000) % 5000, "x": np.arange(10_000.0)})
    basis = Basis.of(["pooled(id, strength=4.0) + x + x:pooled(id)"], frame)
    values, places = basis.evaluate(frame)
    assert (basis.dense, len(basis.columns), len(basis.levels["id"])) == (1, 10_001, 5000)
    first = dataclasses.astuple(basis.columns[1])
    assert first == ("pooled(id, strength=4.0)[0]", 0, 1, "pooled(id, strength=4.0)", 4)
    last = basis.columns[-1]
    assert (last.name, last.shrunk, last.strength) == ("x:pooled(id)[4999]", "x:pooled(id)", None)
    np.testing.assert_array_equal(places, np.c_[1 + frame.id, 5001 + frame.id])
    scaled = (frame.x - frame.x.mean()) / frame.x.std(ddof=0)
    np.testing.assert_allclose(values, np.c_[scaled, np.ones(10_000), scaled], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "must be a string"),
        (" ", "write '1'"),
        *(
            (x, "syntax")
            for x in ("a +", "a b", "(a", "a)", "log(a", "I(a +)", "a > 1", ".", "'a'")
        ),
        *((x, "right-hand side") for x in ("y ~ x", "~x", "log(y)~-x")),
        ("x + (1 | g)", r"pooled\(g\)"),
        *((x, "intercept") for x in ("0", "0 + x", "x - 1", "-1")),
        ("smoth(x)", "unknown function 'smoth'; did you mean smooth"),
        *((x, "unknown function") for x in ("lag(x)", "np.cumsum(x)", "x.mean()")),
        ("2:x", "a number is not a term"),
        ("I(3)", "uses no variable"),
        ("I(a and b)", "&"),
        ("np.log(x, y)", "exactly 1"),
        ("log(bs(x))", "cannot be part of an expression"),
        ("smooth(a):smooth(b)", "not supported"),
        ("smooth(x, df=2)", "at least 3"),
        ("smooth(x, k=5)", "no option 'k'"),
        ("bs(x, _state=1)", "no option"),
        ("pooled(g, strength=0)", "positive"),
        *((x, "whole number") for x in ("bs(x, df=1000000000)", "poly(x, 99999)", "a**99999")),
        *((x, "unsafe") for x in ("I(x + 9**9**9)", "I(x + 1e99**99)", "I(x == 'a'*10**10)")),
        *((x, "unsafe") for x in ("I(x << 9999)", "I([x]*10**9)", "bs(x, df=10**9)", "x[0]")),
        *(
            (x, "unsafe")
            for x in ("I(x.real)", "I(__name__)", "I((y := x))", "log(*x)", "I(np.nan)")
        ),
        ("I(x + 1e999)", "too large"),
        ("(" + "+".join("abcdefghijklmnop") + ")**6", "too many terms"),
        ("*".join(f"a{i}" for i in range(40)), "too many terms"),
        ("a:b:c:d:e:f:g", "more than 6 factors"),
        pytest.param("a + " * 2000 + "a", "longer than", id="long"),
        pytest.param("I(" + "-" * 100 + "x)", "nested", id="deep"),
        pytest.param("I(" + "-" * 3900 + "x)", "nested|cannot be read", id="deeper"),
        pytest.param("I" + "(0 < " * 30 + "x" + " < 1)" * 30, "unsafe", id="doubling"),
    ],
)
def test_bad_formulas_are_refused_with_the_cause(text, message):
    with pytest.raises(DataError, match=message):
        check_formula(text)


WORDS = [*"xg102+-*:/()[]{}`'%,.~|\\é ", "**", "==", "C(", "I(", "bs(", "df=", "%in%"]


@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=8).map("".join), min_size=20))
def test_any_text_gives_columns_or_a_data_error(texts):
    for text in texts:
        try:
            basis = Basis.of([text], FRAME)
        except DataError:
            continue
        assert np.isfinite(basis.evaluate(FRAME)[0]).all()


@pytest.mark.parametrize(
    "payload",
    [
        "open(PATH, 'w')",
        "open(PATH, 'w') ~ x",
        "Q(open(PATH, 'w')) ~ x",
        "Q(open(PATH, 'w'))",
        "x - open(PATH, 'w')",
        "{__import__('pathlib').Path(PATH).touch()}",
        "np.savetxt(PATH, x)",
        "x.to_csv(PATH)",
        "I((lambda: open(PATH, 'w'))())",
        "I([open(PATH, 'w') for _ in x])",
        'I(x == f"{open(PATH, chr(119))}")',
        "C(x, contr.treatment(open(PATH, 'w')))",
        "bs(x, df=open(PATH, 'w'))",
    ],
)
def test_code_is_never_run(payload, tmp_path):
    text = payload.replace("PATH", repr(str(tmp_path / "touched")))
    saved = {**Basis.of(["x"], FRAME).to_dict(), "formulas": [text]}
    for read in check_formula, variables, lambda x: Basis.of([x], FRAME):
        with pytest.raises(DataError, match="in the formula"):
            read(text)
    with pytest.raises(DataError, match="in the formula"):
        Basis.from_dict(saved)
    assert not list(tmp_path.iterdir())


def test_saving_and_pickling_are_exact():
    basis = Basis.of(EVERYTHING, FRAME, WEIGHTS)
    saved = json.dumps(basis.to_dict(), allow_nan=False, sort_keys=True)
    later = FRAME.assign(age=FRAME.age * 1.5, x=FRAME.x - 1)
    for other in Basis.from_dict(json.loads(saved)), pickle.loads(pickle.dumps(basis)):
        assert other == basis and fingerprint(other) == fingerprint(basis)
        for ours, theirs in zip(basis.evaluate(later), other.evaluate(later), strict=True):
            assert ours.tobytes() == theirs.tobytes()
    with pytest.raises(dataclasses.FrozenInstanceError):
        basis.dense = 0


def places_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 3)):
            yield (*path, key)
            yield from places_in(value[key], (*path, key))


@pytest.mark.parametrize(
    "damage", ["delete", None, "text", [], {}, np.nan, 10**400, -1.0], ids=type
)
def test_damage_is_refused_or_harmless(damage):
    intact = Basis.of(EVERYTHING, FRAME).to_dict()
    for *path, last in places_in(intact):
        saved = parent = copy.deepcopy(intact)
        for key in path:
            parent = parent[key]
        if damage == "delete":
            del parent[last]
        else:
            parent[last] = damage
        try:
            values, _ = Basis.from_dict(saved).evaluate(FRAME)
        except (DataError, KeyError):
            continue
        assert damage != "delete" or path == ["formulas"]
        assert np.isfinite(values).all()


def test_another_process_agrees_and_imports_formulaic_late(tmp_path):
    FRAME.to_pickle(tmp_path / "frame")
    program = (
        "import sys, pandas, csmarkov._formulas as f, csmarkov._support as s\n"
        "assert 'formulaic' not in sys.modules\n"
        f"print(s.fingerprint(f.Basis.of({EVERYTHING}, pandas.read_pickle(sys.argv[1]))))"
    )
    command = [sys.executable, "-c", program, tmp_path / "frame"]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": "7"}, text=True)
    assert printed.strip() == fingerprint(Basis.of(EVERYTHING, FRAME))
