"""Python and C++ take a saved file the same way."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import csmarkov as cm

pytestmark = pytest.mark.skipif(shutil.which("g++") is None, reason="needs g++")

HOST = r"""
#include <csmarkov/saved_model.hpp>
#include <iostream>

int main(int, char** arguments) {
  try {
    const auto model = csmarkov::load_model(arguments[1]);
    for (const auto& name : model.state_names) std::cout << name << '|';
  } catch (const csmarkov::InputError& error) {
    std::cerr << error.what();
    return 1;
  }
}
"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    program = tmp_path_factory.mktemp("host") / "host"
    command = ["g++", "-std=c++17", "-I", cm.get_include(), "-x", "c++", "-", "-o", program]
    subprocess.run(command, input=HOST, text=True, check=True)
    return program


def saved(name="plain", **changes):
    """A file without its checksum. A function changes an entry, and ... removes it."""
    (path,) = (Path(__file__).parent / "saved").glob(f"version_?_{name}.json")
    document = json.loads(path.read_text())
    for key, change in (changes | {"sha256": ...}).items():
        document[key] = change(document[key]) if callable(change) else change
    return json.dumps({key: x for key, x in document.items() if x is not ...}).encode()


def extra(value):
    """An entry that neither reader has a use for."""
    return saved(extra="@").replace(b'"@"', value)


def named(name):
    return saved(state_names=["@", "b", "c"]).replace(b"@", name)


def starting(number):
    return saved(initial=["@", 0, 0]).replace(b'"@"', number)


def ragged(matrix):
    """The same numbers in the same order."""
    return [matrix[0] + matrix[1][:1], matrix[1][1:], *matrix[2:]]


def cases(make, values):
    return {f"{make.__name__} {value[:30]} {len(value)}": make(value) for value in values}


GOOD_TEXT = [
    rb"\ud83d\ude00",
    rb"\ud800",
    rb"\udc00\ud800",
    rb"\ud800\u0041",
    rb"\ud800\ud800\udc00",
]
GOOD_TEXT += [
    rb"\u0000\/\b\"[\\",
    b"\x7f",
    "é€\ud7ff\U0001f600\U0010ffff".encode(),
    b"[" * 300,
    b"",
]
BAD_TEXT = [b"\xff", b"\x80", b"\xc3", b"\xc0\xaf", b"\xe0\x80\xaf", b"\xed\xa0\x80", b"\xe2\x82"]
BAD_TEXT += [b"\xf4\x90\x80\x80", b"\xf0\x8f\xbf\xbf", b"\n", b"\t", b"\0", rb"\x41", rb"\u12g4"]
BAD_VALUES = b"NaN Infinity -Infinity 1e999 +1 01 1. .5 1.e0 1e 1e+ - --1 0x1 1_0 True tru".split()

ACCEPTED = {
    "shocks": saved("shocks"),
    "shocks by age": saved("aged"),
    **{name: saved(name) for name in ("plain", "mixture", "labels", "joint", "chained")},
    **{name: saved(name) for name in ("effects", "effects_panel", "effects_aged")},
    "byte-order mark": b"\xef\xbb\xbf" + saved(),
    "white space": b" \r\n\t" + saved() + b"\r\n",
    "sorted keys": json.dumps(json.loads(saved("joint")), sort_keys=True).encode(),
    "memory 0.0": saved(memory=0.0),
    **cases(named, GOOD_TEXT),
    **cases(starting, [b"1", b"1.0", b"10E-1", b"0.1e+1"]),
    **cases(extra, [b"-0", b"1e-999", b"9" * 4300, b"[" * 199 + b"]" * 199, b"[[1], true, null]"]),
    **cases(extra, [b'[{"a": 1}, {"a": {"a": 1}}]', rb'{"\ud800": 1, "\ud801": 2}']),
}
REFUSED = {
    **{code: saved().decode().encode(code) for code in ("utf-16", "utf-16-le", "utf-32")},
    "two marks": b"\xef\xbb\xbf" * 2 + saved(),
    "late mark": b" \xef\xbb\xbf" + saved(),
    "trailing null": saved() + b"\0",
    "form feed": b"\f" + saved(),
    "two documents": saved() * 2,
    "repeated memory": saved()[:-1] + b', "memory": 0}',
    **{f"version {x!r}": saved(version=x) for x in (1.0, 1.5, True, "1", [1], 0, 3, ...)},
    **{f"memory {x!r}": saved(memory=x) for x in (False, 0.5, "0", [0], 1, -1, ...)},
    **{f"format {x!r}": saved(format=x) for x in (["csmarkov"], 1, ...)},
    **{f"kind {x!r}": saved(kind=x) for x in (["csm"], "ageing", ...)},
    **{
        f"names {x!r}": saved(state_names=x)
        for x in ([1, 2, 3], ["a", "b", None], list("ab"), list("abcd"), "abc", [list("abc")], ...)
    },
    "ragged": saved(transition=ragged),
    "flat": saved(transition=lambda rows: [[x for row in rows for x in row]]),
    "transposed": saved("mixture", transition=lambda rows: list(zip(*rows, strict=True))),
    "uneven depth": saved(initial=[1, [0], 0]),
    "empty row": saved(transition=lambda rows: [*rows, []]),
    "boolean row": saved(transition=lambda rows: [[True, 0.0, 0.0], *rows[1:]]),
    "ragged band": saved("joint", transitions=lambda bands: [ragged(bands[0]), *bands[1:]]),
    **{
        f"initials {x!r}": saved("joint", initials=x)
        for x in ([[1, 0]] * 2, [[1, 1]] * 3, [[True, 0]] * 3, [1, 0] * 3, None, ...)
    },
    **{
        f"bounds {x!r}": saved("joint", lower_bounds=x)
        for x in ([20, 30], [35, 30, 20], [True, 30, 35], [[20, 30, 35]], ["20", 30, 35], [], ...)
    },
    "effects without rates": saved("effects", rates=...),
    "effects of another memory": saved("effects", memory=1),
    "no steps": saved("shocks", transitions=[], initials=[]),
    "a step short": saved("shocks", initials=lambda steps: steps[1:]),
    "a ragged step": saved("shocks", transitions=lambda x: [*x[1:], [ragged(x[0][0])]]),
    "a step that loses people": saved("shocks", initials=lambda x: [*x[1:], [[0.5, 0, 0]]]),
    "steps of another memory": saved("shocks", memory=1),
    "steps without bounds": saved("aged", lower_bounds=[]),
    "steps with falling bounds": saved("aged", lower_bounds=lambda bounds: bounds[::-1]),
    **cases(named, BAD_TEXT),
    **cases(starting, [*BAD_VALUES, b"true", b"null", b'"1"', b"{}", b"9" * 400]),
    **cases(extra, [*BAD_VALUES, *(b'"' + text + b'"' for text in BAD_TEXT)]),
    **cases(extra, [b"9" * 4301, b"9" * 400 + b".0", b"[1,]", b'{"a": 1,}', b"{1: 1}", b"/**/1"]),
    **cases(extra, [b"[" * 200 + b"]" * 200, b'{"a":' * 200 + b"1" + b"}" * 200]),
    **cases(extra, [b'[{"a": 1, "a": 1}]', rb'{"a": 1, "\u0061": 2}']),
    **cases(extra, ['{"\U0001f600": 1, "\\ud83d\\ude00": 2}'.encode()]),
}


@pytest.mark.parametrize("case", [*ACCEPTED, *REFUSED])
def test_both_readers_give_the_same_verdict(case, host, tmp_path):
    path = tmp_path / "fit.json"
    path.write_bytes((ACCEPTED | REFUSED)[case])
    ran = subprocess.run([host, path], capture_output=True, timeout=60)
    if case in ACCEPTED:
        cm.load(path)
        names = json.loads(ACCEPTED[case])["state_names"]
        assert ran.stdout.decode(errors="surrogatepass").split("|") == [*names, ""]
    else:
        with pytest.raises(cm.DataError, match=r"fit\.json"):
            cm.load(path)
        assert ran.returncode == 1
        assert b"fit.json" in ran.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_cpp_reads_a_file_larger_than_its_memory(host, tmp_path):
    path = tmp_path / "fit.json"
    path.write_bytes(extra(b'{"state_codes": [' + b"1234567, " * 4_000_000 + b"0]}"))
    capped = ["sh", "-c", 'ulimit -v 30000 && exec "$0" "$1"', host, path]
    assert subprocess.run(capped, capture_output=True, timeout=300).stdout.startswith(b"democrat|")
