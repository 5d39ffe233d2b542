"""Small C++ hosts, built against the installed headers."""

import shutil
import subprocess

import pytest

import csmarkov as cm


def compile_host(source, folder):
    if shutil.which("g++") is None:
        pytest.skip("needs g++")
    program = folder / "host"
    command = ["g++", "-std=c++17", "-I", cm.get_include(), "-x", "c++", "-", "-o", program]
    subprocess.run(command, input=source, text=True, check=True)
    return program
