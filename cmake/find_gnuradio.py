"""Asks the Python that has GNU Radio what the build must match.

CMake runs this file, and scikit-build-core takes the wheel's NumPy requirement from it.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any

_QUESTION = (
    "import numpy; from gnuradio.gr import gr_python; "
    "print(numpy.__version__, gr_python.__file__, sep='\\n')"
)


def _ask() -> list[str]:
    """NumPy's version and the path of GNU Radio's bindings."""
    # An isolated build hides the system's packages: pip through the environment, which -I
    # ignores, and other front ends through a bare venv.
    base = getattr(sys, "_base_executable", sys.executable)
    for python in ([sys.executable], [sys.executable, "-I"], [base, "-I"]):
        answer = subprocess.run([*python, "-c", _QUESTION], capture_output=True, text=True)
        if answer.returncode == 0:
            return answer.stdout.splitlines()[-2:]
    cause = answer.stderr.strip().rpartition("\n")[2]
    raise SystemExit(
        f"{sys.executable} cannot import GNU Radio ({cause}). Use the Python that can; on Debian: "
        "/usr/bin/python3 -m venv --system-site-packages VENV"
    )


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    """Hold NumPy at GNU Radio's, or pip would replace it to suit the newest cvxpy or SciPy."""
    major, minor, *_ = _ask()[0].split(".")
    return {"dependencies": [f"numpy=={major}.{minor}.*"]}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    return {"dependencies": True}


if __name__ == "__main__":
    print(_ask()[1])
