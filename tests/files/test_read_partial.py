"""Reading labels that stand for a set of states, and the marks of exact observations."""

import shlex
from pathlib import Path

import pytest
from reading import followed, read_text, refusal, shown

import csmarkov as cm
from csmarkov._cli.inputs import as_flags, read_files
from csmarkov._cli.parser import make_parser

ALIVE = {"alive": ["well", "ill"]}
MERGED = cm.CrossSections(
    [[500, 300, 200, 0], [0, 0, 250, 750], [400, 200, 300, 100]],
    times=[2001, 2002, 2003],
    states=["well", "ill", "dead"],
    partial=ALIVE,
)
VISITS = "id,year,state,sure / 1,2001,1,{} / 1,2002,{},{} / 2,2001,2,{} / 2,2002,3,{}"


def visits(label="99", marks=("yes", "no", "no", "yes")):
    return VISITS.format(marks[0], label, *marks[1:])


@pytest.mark.parametrize(
    "text",
    [
        "year,well,ill,alive,dead / 2001,500,300,,200 / 2002,,,750,250 / 2003,400,200,100,300",
        "state,2001,2002,2003 / Alive,-,75%,10% / well,50%,..,40% / ill,30%,[c],20% / "
        "dead,20%,25%,30% / Total,100%,100%,100% / n,1000,1000,1000",
        "year,state,count / 2001,well,500 / 2001,ill,300 / 2001,dead,200 / 2002,ALIVE,750 / "
        "2002,dead,250 / 2003,well,400 / 2003,ill,200 / 2003,dead,300 / 2003,alive,100",
    ],
)
def test_merged_categories_in_each_layout(text):
    for partial in (ALIVE, "alive=Well|ILL", {"alive": "well|ill"}):
        data = read_text(text, partial=partial)
        assert data == MERGED
        assert "zero" not in shown(data)


def test_a_gap_that_no_set_explains_is_still_asked_about():
    for row, place in (("500,,,200", "2001, ill"), ("500,300,[c],200", "2001, alive")):
        text = f"year,well,ill,alive,dead / 2001,{row} / 2002,,,750,250 / 2003,4,2,1,3"
        assert f"({place})" in refusal(read_text, text, partial=ALIVE)


def test_a_set_may_be_called_a_total_and_its_states_may_be_grouped():
    text = "year,fit,fine,ill,Total,dead / 2001,100,400,300,,200 / 2002,,,,750,250"
    data = read_text(text, partial="total=fit|fine|ill", groups="well=fit|fine")
    assert data.partial == {"total": ("well", "ill")}
    assert data.counts.to_numpy().tolist() == MERGED.counts.to_numpy()[:2].tolist()


def test_a_subtotal_is_named():
    text = "year,well,ill,alive,dead / 2001,50.5,30,80.5,19.5 / 2002,,,75,25"
    message = "'alive' equals the sum of 'well', 'ill'"
    assert message in refusal(read_text, text, partial=ALIVE, values="percent")
    with pytest.warns(cm.DataWarning, match=message):
        read_text(text, partial=ALIVE, values="counts")


@pytest.mark.parametrize("label", ["?", "NA", ".", "Total", 99, -9])
def test_a_set_is_no_missing_answer_and_codes_stay_integers(label):
    partial = {str(label): "1|2"}
    panel = read_text(visits(label), partial=partial, missing=str(label))
    assert (panel.states, panel.partial) == ((1, 2, 3), {label: (1, 2)})
    wide = read_text(f"id,2001,2002 / 1,1,{label} / 2,2,3", partial=partial)
    assert wide == panel
    assert read_text(visits(label), partial=partial, kind="cross-sections") == wide.cross_sections()


def test_members_are_matched_to_the_option_states():
    assert read_text(visits(), partial={99: [1, 4]}).states == (1, 2, 3, 4)
    assert read_text(visits(), partial={99: [1, 2]}, states="3|2|1").partial == {99: ("2", "1")}
    (added, _) = followed(read_text, visits(), partial="99=1|2", states="1|2")
    assert added.states == ("1", "2", "3")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (visits(), {"partial": "99=1|4", "states": "1|2|3"}, "'4' (of '99' in partial) is not"),
        (visits(), {"partial": {99: [1]}, "states": "1|2|3|99"}, "both a state and a label"),
        (visits(), {"partial": "99=1,2"}, "separate states with |"),
        (visits(), {"partial": "99=1; 99=2"}, "the label '99' twice"),
        (visits(), {"partial": ["99"]}, "must map each label"),
        (visits(), {"partial": "99=1|2", "kind": "cohort"}, "cohort cannot have partial"),
        (visits(1), {"exact": "state", "state": "state"}, "both state and exact"),
        (visits(1), {"exact": "certain"}, "exact names 'certain', which is not among"),
        (visits(1), {"exact": "sure", "kind": "cross-sections"}, "exact does not apply"),
        ("id,2001,2002,sure / 1,a,b,1 / 2,b,b,0", {"exact": "sure"}, "exact does not apply"),
        ("year,a,b,sure / 2001,410,620,1", {"exact": "sure"}, "exact does not apply"),
        (visits(1, ["1", "0", "", "1"]), {"exact": "sure"}, "mark in row 4 with person 2"),
        (visits(1, ["1", "", "", "2"]), {"exact": "sure"}, "exact mark in row"),
    ],
)
def test_refusals(text, options, message):
    assert message in refusal(read_text, text, **options)


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("1.0", "0.0"), ("Y", "n"), ("1", "")])
def test_exact_marks(yes, no):
    panel = read_text(visits(1, [yes, no, no, yes]), exact="Sure")
    assert panel.to_frame()["exact"].tolist() == [True, False, False, True]
    assert ("read as not exact" in shown(panel)) == (no == "")


def test_flags_and_inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(visits("?").replace(" / ", "\n"))
    Path("b.csv").write_text("year,state,count\n2001,1,50\n2001,2,31\n2001,3,7\n")
    options = {"partial": {"?": "1|2"}, "exact": "sure"}
    flags = " ".join(as_flags(*pair) for pair in options.items())

    def read(line):
        return read_files(make_parser().parse_args(shlex.split(f"fit {line}")))

    panel, _ = read(f"a.csv b.csv {flags} --exact=")
    assert panel == cm.read("a.csv", **options)
    with pytest.warns(cm.DataWarning, match="'x' of partial is not in the data"):
        read(f"a.csv b.csv {flags} --exact= --partial x '2|3'")
    assert "--partial is given 2 times" in refusal(read, f"a.csv {flags} --partial '?' 1")
    report = cm.inspect("a.csv", **options)
    assert report.columns["role"].tolist() == ["id", "time", "state", "exact"]
    assert report.options[""] == options
