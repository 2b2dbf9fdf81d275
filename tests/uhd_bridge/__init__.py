"""Runs the shipped USRP programs through gr-uhd's real blocks, on the virtual device.

UHD looks for devices by broadcasting, so all of that happens in a network namespace of its own.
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
    """Compile the SoapySDR module into a folder."""
    if missing := [tool for tool in ("unshare", "ip", "c++") if not shutil.which(tool)]:
        raise Unavailable(f"{', '.join(missing)} not found")
    if not Path("/usr/include/SoapySDR").is_dir() or not any(
        Path("/usr/lib").glob("*/uhd/modules/libsoapySupport.so")
    ):
        raise Unavailable("libsoapysdr-dev and uhd-soapysdr are not both installed")
    trial = subprocess.run([*_EMPTY_NETWORK, "true"], capture_output=True, text=True)
    if trial.returncode:
        raise Unavailable(f"no network namespace can be made: {trial.stderr.strip()}")
    source, module = HERE / "soapy_module.cc", folder / "libdfrc.so"
    command = ["c++", "-std=c++17", "-shared", "-fPIC", source, "-o", module, "-lSoapySDR"]
    subprocess.run(command, check=True)


def run(module_folder, scenario, profile, carrier_hz, timeout_s=110):
    """Run a function of scenarios.py, and return what it found."""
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
