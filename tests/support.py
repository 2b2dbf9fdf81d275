"""Helpers shared by the tests."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
APPS = sorted((ROOT / "apps").glob("*.grc"))


def complex_normal(rng, *shape):
    """Unit-variance circular Gaussian samples."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def wait_until(condition, timeout_s=30):
    """Poll until the condition holds; fail if it never does."""
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.002)


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def run_dfrc(*arguments, cwd=None, timeout_s=110):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "gnuradio.dfrc", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=timeout_s)


def compile_into(folder, *flowgraphs):
    done = run_dfrc("grc", "--compile", *flowgraphs, "--out", folder)
    assert done.returncode == 0, done.stdout + done.stderr
