"""A worker process: reads jobs from standard input, and writes answers to standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

from proofs_as_tests import catalogue
from proofs_as_tests.runner.jobs import Bench, Job


def serve() -> None:
    """Do jobs until the parent goes away.

    The two pipes move to private descriptors first, so that a target that prints or reads cannot
    disturb them. What it prints joins standard error.
    """
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    catalogue.checks()
    bench = Bench()
    answer: object = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = bench.do(jobs.get())


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[Job]") -> None:
    """Pass jobs on. If the parent is killed, end this process and all that the target started."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(2)
