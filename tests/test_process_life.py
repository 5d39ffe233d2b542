"""Whole processes: ones that end under running threads, fork, or have few processors."""

import ctypes.util
import os
import subprocess
import sys

import pytest

import csmarkov as cm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and libgomp")


def run(script, *arguments, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | variables
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


ENDING = """
import sys, threading, time, warnings
import numpy as np
import csmarkov as cm

warnings.simplefilter("ignore")
data = cm.datasets.synthetic(200, 8)
fit = cm.CSM().fit(data)
sampler, people, uniforms = fit.sampler(), np.zeros(10**5, np.int64), np.full(10**5, 0.5)

def repeat(call, begun):
    begun.set()
    while True:
        eval(call)

class Lingering:
    # Holds the ending interpreter open, so that every thread asks for the GIL.
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

sys.modules["lingering"] = Lingering()
for call in sys.argv[1:]:
    begun = threading.Event()
    threading.Thread(target=repeat, args=(call, begun), daemon=True).start()
    begun.wait()
time.sleep(0.5)
sys.exit(7)
"""
CALLS = {
    "sweeps": [f"fit.bootstrap(10**5, threads={n}, progress=False)" for n in (1, 4)],
    "fits": [f"cm.CSM(1).fit(data, starts=10**7, threads={n}, progress=False)" for n in (1, 4)],
    "comparisons": ["cm.compare([cm.CSM(0), cm.CSM(1)], data, progress=False)"],
    "short calls": ["fit.forecast(10**5)", "fit.score(data)", "fit.simulate(10**4, 9)"],
    "profiles": ["fit.profile()"],
    "samplers": ["sampler.step(people, uniforms)"] * 3,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_script_ends_with_its_own_status_under_daemon_threads(name):
    ended = run(ENDING, *CALLS[name])
    assert (ended.returncode, ended.stderr) == (7, "")


SLOW_BAR = """
import io, sys, threading, time
import csmarkov as cm

writing = threading.Event()

class SlowTerminal(io.RawIOBase):
    writes = 0
    def writable(self):
        return True
    def write(self, content):
        self.writes += 1
        if self.writes == 4:
            writing.set()
            time.sleep(0.3)
        return len(content)

fit = cm.CSM().fit(cm.datasets.synthetic(200, 8))
sys.stderr = io.TextIOWrapper(io.BufferedWriter(SlowTerminal()))
threading.Thread(target=lambda: fit.bootstrap(10**5, progress=True), daemon=True).start()
writing.wait()
sys.exit(7)
"""


def test_a_script_ends_while_a_daemon_thread_draws_its_bar():
    assert run(SLOW_BAR).returncode == 7


JOINING = """
import atexit, threading

atexit.register(lambda: (worker.join(), print(len(results[0]))))
import csmarkov as cm

fit, results = cm.CSM().fit(cm.datasets.synthetic(200, 8)), []
worker = threading.Thread(target=lambda: results.append(fit.bootstrap(2000)), daemon=True)
worker.start()
"""


def test_an_exit_handler_can_still_wait_for_a_result():
    assert run(JOINING).stdout == "2000\n"


FORKING = """
import ctypes, os, signal, sys

gomp = ctypes.CDLL("libgomp.so.1")
gomp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 4, 0)
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
signal.alarm(120)
import csmarkov as cm

for threads in (None, 2, 4, 8):
    fit = cm.CSM().fit(cm.datasets.party(), threads=threads)
    print(repr(fit.objective), flush=True)
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
try:
    fit.bootstrap(10**6, threads=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
os._exit(0)
"""


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs libgomp")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_a_child_can_first_import_after_another_library_used_openmp():
    expected = repr(cm.CSM().fit(cm.datasets.party()).objective)
    assert run(FORKING).stdout.split() == [expected] * 4 + ["interrupted"]


NARROWED = """
import os
from csmarkov import _core

os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(_core.usable_threads(0), _core.usable_threads(5))
"""


@pytest.mark.parametrize(("setting", "default"), [(None, 1), ("", 1), ("3", 3), ("3,2", 3)])
def test_the_default_threads_follow_the_affinity_unless_set(setting, default):
    variables = {} if setting is None else {"OMP_NUM_THREADS": setting}
    assert run(NARROWED, **variables).stdout.split() == [str(default), "5"]
