"""The one pool of worker processes."""

import os
import pickle
import select
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

from proofs_as_tests.audit import audit
from proofs_as_tests.processes.child import EndedError
from proofs_as_tests.processes.pool import Pool
from spec.errors import InputError


def test_a_failed_call_costs_only_itself():
    def chatter():
        print("last words")
        os._exit(3)

    failures = [
        (lambda: 1 / 0, ZeroDivisionError, "division"),
        (chatter, EndedError, "status 3; its last output was: last words"),
        (threading.Lock().locked, pickle.PicklingError, "lock"),
        (input, EOFError, "EOF"),
    ]
    with Pool(1, timeout=120) as pool:
        for call, kind, words in failures:
            with pytest.raises(kind, match=words):
                pool.submit(call).result()
            assert (
                pool.submit(lambda x, y=kind.__name__: x + y, "a").result() == f"a{kind.__name__}"
            )


def test_a_hang_is_stopped_and_its_worker_replaced():
    with Pool(1, timeout=2) as pool:
        first = pool.submit(os.getpid).result()
        with pytest.raises(TimeoutError):
            pool.submit(time.sleep, 999).result()
        assert pool.submit(os.getpid).result() not in (first, os.getpid())


def test_shutting_down_ends_the_call_under_way():
    with Pool(1, timeout=None) as pool:
        worker = pool.submit(os.getpid).result()
        sleeping = pool.submit(time.sleep, 999)
    assert sleeping.cancelled() or isinstance(sleeping.exception(), EndedError)
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_the_tester_sends_a_closure_and_names_one_that_cannot_be_sent():
    chance, lock = 0.5, threading.Lock()

    def mechanism(x, n, rng):
        return x + rng.geometric(chance, n) - rng.geometric(chance, n)

    settings = {"pairs": [(0, 1)], "epsilon": 1, "samples": 4000, "seed": 0}
    here, there = (audit(mechanism, workers=workers, **settings) for workers in (0, 1))
    assert here.counts == there.counts and here.event == there.event
    with pytest.raises(InputError, match="could not be sent"):
        audit(lambda x, n: [lock.locked()] * n, workers=1, **settings)


def start_a_child(pipe):
    """The child holds the named pipe open for as long as it lives."""
    return f"import subprocess; subprocess.Popen(['sleep', '60'], stdout=open({str(pipe)!r}, 'w'))"


def is_let_go(reader):
    return select.select([reader], [], [], 20)[0] and os.read(reader, 1) == b""


@pytest.fixture
def pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    yield path, (reader := os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    os.close(reader)


def test_what_a_hung_call_started_is_stopped_with_it(pipe):
    with Pool(1, timeout=60) as pool:
        pool.submit(exec, start_a_child(pipe[0]), {}).result()
        with pytest.raises(TimeoutError):
            pool.submit_within(0.1, partial(time.sleep, 999)).result()
        assert is_let_go(pipe[1])


def test_nothing_outlives_a_parent_that_is_killed(pipe):
    program = (
        "import os; from proofs_as_tests.processes.pool import Pool; pool = Pool(1, None); "
        f"pool.submit(exec, {start_a_child(pipe[0])!r}, {{}}).result(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == -9 and is_let_go(pipe[1])
