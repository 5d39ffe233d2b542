"""Executors, checkpoints and interrupts: none may change a result."""

import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import csmarkov as cm
import studies
from csmarkov._engine.jobs import Replicates
from csmarkov._engine.ledger import Ledger

DATA = studies.panel(missed=0.2), studies.waves()
MODELS = {"plain": cm.CSM(), "penalised": cm.CSM(penalty=cm.JumpPenalty(50))}


def replicates(count=60, **options):
    return cm.CSM().fit(*DATA).bootstrap(count, **options).transitions


def errors(**options):
    return cm.compare(MODELS, *DATA, repeats=4, **options).folds.error


def baseline_errors(**options):
    return cm.backtest([cm.MLR(), cm.LastWave()], DATA[1], horizon=2, **options).errors


impossible_fold = pytest.mark.doubtful(cm.DataWarning, "1 of 33 folds gave probability zero")
SWEEPS = [replicates, errors, baseline_errors]
EACH_SWEEP = [replicates, pytest.param(errors, marks=impossible_fold), baseline_errors]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(
            host="127.0.0.1", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


@impossible_fold
def test_threads_and_executors_give_the_local_result():
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        for sweep in SWEEPS:
            expected = sweep(threads=1)
            for options in ({"threads": 3}, {"executor": threads}, {"executor": processes}):
                assert_array_equal(sweep(**options), expected)


def test_work_goes_out_in_chunks_of_one_thread():
    class Recorder(ThreadPoolExecutor):
        def submit(self, function, payload, span, threads):
            sent.append((span.length, threads))
            return super().submit(function, payload, span, threads)

    sent = []
    with Recorder(2) as executor:
        replicates(80, executor=executor)
    assert sent == [(8, 1)] * 10


@pytest.mark.parametrize("sweep", EACH_SWEEP)
def test_a_dask_cluster_gives_the_local_result(client, sweep):
    assert_array_equal(sweep(executor=client), sweep())


def test_a_worker_lost_in_the_middle_of_a_run(client, monkeypatch):
    processes, record, progress_at_loss = list(client.run(os.getpid).values()), Ledger.record, []

    def lose_a_worker(ledger, span, rows):
        record(ledger, span, rows)
        if not progress_at_loss:
            os.kill(processes[0], signal.SIGKILL)
            progress_at_loss.append(ledger.done)

    expected = replicates(3000)
    monkeypatch.setattr(Ledger, "record", lose_a_worker)
    assert_array_equal(replicates(3000, executor=client), expected)
    assert 0 < progress_at_loss[0] < 3000
    client.wait_for_workers(2)
    assert processes[0] not in client.run(os.getpid).values()


@pytest.mark.parametrize("sweep", EACH_SWEEP)
def test_an_interrupted_sweep_resumes_anywhere_with_the_same_result(sweep, tmp_path, monkeypatch):
    expected, path, record, spans = sweep(), tmp_path / "sweep", Ledger.record, []

    def interrupt_the_second_chunk(ledger, span, rows):
        spans.append(span)
        if len(spans) == 2:
            raise KeyboardInterrupt
        record(ledger, span, rows)

    monkeypatch.setattr(Ledger, "record", interrupt_the_second_chunk)
    with pytest.raises(KeyboardInterrupt):
        sweep(checkpoint=path, threads=1)
    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(sweep(checkpoint=path, executor=executor), expected)
    assert sum(span.length for span in spans) - spans[1].length == np.shape(expected)[0] * (
        2 if sweep is baseline_errors else 1
    )
    finished = len(spans)
    assert_array_equal(sweep(checkpoint=path), expected)
    assert len(spans) == finished


@pytest.mark.parametrize(
    "other",
    [
        lambda path: replicates(checkpoint=path, seed=1),
        lambda path: replicates(61, checkpoint=path),
        lambda path: replicates(checkpoint=path, resample="dirichlet"),
        lambda path: cm.CSM().fit(DATA[0], studies.waves(seed=1)).bootstrap(60, checkpoint=path),
        lambda path: MODELS["penalised"].fit(*DATA).bootstrap(60, checkpoint=path),
        lambda path: errors(checkpoint=path),
    ],
)
def test_a_checkpoint_of_another_sweep_is_refused_and_kept(other, tmp_path):
    path = tmp_path / "sweep"
    replicates(checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(cm.DataError, match="other data, models, settings"):
        other(path)
    assert path.read_bytes() == content


def test_a_damaged_checkpoint_or_a_foreign_file_is_refused_and_kept(tmp_path):
    path = tmp_path / "sweep"
    replicates(checkpoint=path)
    whole = path.read_bytes()
    for content in (whole[:500], whole[:900] + b"!" + whole[901:], b"", b"time,state\n"):
        path.write_bytes(content)
        with pytest.raises(cm.DataError, match="damaged or is not a checkpoint"):
            replicates(checkpoint=path)
        assert path.read_bytes() == content


def test_a_checkpoint_that_cannot_be_written_fails_before_the_work(tmp_path, monkeypatch):
    monkeypatch.delattr(Replicates, "run")
    with pytest.raises(FileNotFoundError, match="absent"):
        replicates(checkpoint=tmp_path / "absent" / "sweep")


@pytest.mark.parametrize(
    ("sweep", "word"),
    [
        (lambda: replicates(2_000_000, progress=True), "bootstrap"),
        (
            lambda: cm.compare(
                [cm.CSM(3)], cm.datasets.marijuana(), fold_starts=10**7, progress=True
            ),
            "folds",
        ),
        (lambda: cm.CSM(1).fit(*DATA, starts=1).profile(until=5000, progress=True), "profile"),
    ],
)
def test_a_long_run_shows_progress_and_answers_ctrl_c(sweep, word, capsys):
    def interrupt_once_the_bar_shows():
        while word not in capsys.readouterr().err and not ended.is_set():
            time.sleep(0.02)
        if not ended.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    ended, watcher = threading.Event(), threading.Thread(target=interrupt_once_the_bar_shows)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep()
    finally:
        ended.set()
        watcher.join()
