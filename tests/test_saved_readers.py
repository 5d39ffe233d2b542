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
    document = json.loads((Path(__file__).parent / "saved" / f"version_1_{name}.json").read_text())
    for key, change in (changes | {"sha256": ...}).items():
        document[key] = change(document[key]) if callable(change) else change
    return json.dumps({key: x for key, x in document.items() if x is not ...}).encode()


def extra(value):
    """An entry that neither reader has a use for."""
    return saved(extra="@").replace(b'"@"', value)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_cpp_reads_a_file_larger_than_its_memory(host, tmp_path):
    path = tmp_path / "fit.json"
    path.write_bytes(extra(b'{"state_codes": [' + b"1234567, " * 4_000_000 + b"0]}"))
    capped = ["sh", "-c", 'ulimit -v 30000 && exec "$0" "$1"', host, path]
    assert subprocess.run(capped, capture_output=True, timeout=300).stdout.startswith(b"democrat|")
