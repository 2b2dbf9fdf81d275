"""Runs the shipped USRP programs through gr-uhd's and gr-soapy's real blocks, on virtual devices.

Both look for devices by broadcasting, so all of that happens in a network namespace of its own.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
_EMPTY_NETWORK = ("unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child")


class Unavailable(Exception):
    """This machine cannot run the bridge."""


def build(folder):
    """Compile the SoapySDR modules into a folder."""
    if missing := [tool for tool in ("unshare", "ip", "c++") if not shutil.which(tool)]:
        raise Unavailable(f"{', '.join(missing)} not found")
    if not Path("/usr/include/SoapySDR").is_dir() or not any(
        Path("/usr/lib").glob("*/uhd/modules/libsoapySupport.so")
    ):
        raise Unavailable("libsoapysdr-dev and uhd-soapysdr are not both installed")
    trial = subprocess.run([*_EMPTY_NETWORK, "true"], capture_output=True, text=True)
    if trial.returncode:
        raise Unavailable(f"no network namespace can be made: {trial.stderr.strip()}")
    flags = "-std=c++17", "-O1", "-fcx-limited-range", "-shared", "-fPIC"
    compilers = [
        subprocess.Popen(["c++", *flags, source, "-o", folder / f"{source.stem}.so", "-lSoapySDR"])
        for source in HERE.glob("*_module.cc")
    ]
    if max(abs(each.wait()) for each in compilers):
        raise RuntimeError("the modules did not compile")


def run(module_folder, scenario, profile, carrier_hz, timeout_s=110):
    """Run one of the SCENARIOS of scenarios.py, and return what it found."""
    script = [sys.executable, HERE / "scenarios.py", scenario, profile, str(carrier_hz)]
    done = subprocess.run(
        [*_EMPTY_NETWORK, *script],
        env=os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(module_folder)},
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return json.loads(done.stdout.splitlines()[-1])
