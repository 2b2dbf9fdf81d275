"""``dfrc doctor``: what is wrong with this installation, and the cure.

It needs only the standard library. Whatever might fail or crash is imported in another process.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from .. import bindings
from .grc import BLOCK_FILE, blocks_folder

BINDINGS = bindings.LIBRARY.parent
REBUILD = "build again with GNU Radio's own pybind11 and compiler (Debian: pybind11-dev and g++)"
NEEDED = {
    "scipy": "scipy",
    "matplotlib": "matplotlib",
    "zmq": "pyzmq",
    "h5py": "h5py",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
}
OPTIONAL = {
    "cvxpy": "the reference solver",
    "csiread": "Wi-Fi CSI logs",
    "sigmf": "recordings",
    "pyqtgraph": "the live display",
}
_NUMPY_MISMATCH = r"NumPy 1\.x|_ARRAY_API|multiarray failed to import|against (API|ABI) version"
_GRC_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
is_newer = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if is_newer else {}
print(*Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    topic: str
    status: str  # "ok", "note" (only some uses suffer) or "problem"
    cause: str
    cure: str = ""


def _ask(code: str, python: str = sys.executable) -> tuple[bool, str]:
    """Whether some Python code ran, and its output or its error."""
    result = subprocess.run([python, "-c", code], capture_output=True, text=True, errors="replace")
    if result.returncode == 0:
        return True, result.stdout.strip()
    return False, result.stderr.strip() or f"crashed with status {result.returncode}"


def _last_line(text: str) -> str:
    return text.rpartition("\n")[2]


def _pip(*arguments: str) -> str:
    """The command, with the consent that Debian asks for outside a venv."""
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    consent = ["--break-system-packages"] if managed and sys.prefix == sys.base_prefix else []
    return shlex.join([sys.executable, "-m", "pip", *arguments, *consent])


def _gnuradio() -> Finding:
    works, answer = _ask("from gnuradio import gr; print(gr.version())")
    if works:
        version = _last_line(answer)
        if not version.lstrip("v").startswith("3.10."):
            return Finding("GNU Radio", "problem", f"it is {version}", "install GNU Radio 3.10")
        return Finding("GNU Radio", "ok", f"{version} under {sys.executable}")
    if re.search(_NUMPY_MISMATCH, answer):
        _, numpy = _ask("import numpy; print(numpy.__version__, 'in', *numpy.__path__)")
        cause = f"GNU Radio was built for another NumPy than {_last_line(numpy)}"
        cure = f"remove it, so that the system's is used: {_pip('uninstall', 'numpy')}"
        return Finding("NumPy", "problem", cause, cure)

    cause = f"{sys.executable} cannot import GNU Radio ({_last_line(answer)})"
    for folder in dict.fromkeys(["/usr/bin", *os.get_exec_path()]):
        python = shutil.which("python3", path=folder)
        if python and _ask("from gnuradio import gr", python)[0]:
            cure = f"install into a venv made by: {python} -m venv --system-site-packages VENV"
            return Finding("Python", "problem", cause, cure)
    return Finding("GNU Radio", "problem", cause, "install it (Debian: gnuradio gnuradio-dev)")


def _pybind11_abi(binary: Path) -> str:
    """The name under which a module shares its types. It says which pybind11 and compiler."""
    found = re.search(rb"__pybind11_internals_(v[0-9a-z_]+)__", binary.read_bytes())
    return found[1].decode() if found else "unknown"


def _bindings() -> Finding:
    binaries = sorted(BINDINGS.glob("_modules.*.so"))
    if not binaries:
        return Finding("C++ blocks", "problem", f"{BINDINGS} holds none", "build: ./run build")
    package = __name__.rsplit(".", 2)[0]
    works, error = _ask(f"from {package}.bindings import {', '.join(bindings.MODULES)}")
    _, stock = _ask("from gnuradio.gr import gr_python; print(gr_python.__file__)")
    theirs = _pybind11_abi(Path(_last_line(stock)))
    for ours in map(_pybind11_abi, binaries):
        if ours != theirs:
            cause = f"the blocks were built with pybind11 {ours}, and GNU Radio with {theirs}"
            return Finding("pybind11", "problem", cause, REBUILD)
    if not works:
        cure = "they were built for another Python or GNU Radio; build and install them again"
        return Finding("C++ blocks", "problem", _last_line(error), cure)
    return Finding("C++ blocks", "ok", f"pybind11 {theirs}, as in GNU Radio")


def _packages() -> Iterator[Finding]:
    import numpy

    held = f"numpy=={numpy.__version__}"
    for module, name in (NEEDED | {name: name for name in OPTIONAL}).items():
        works, error = _ask(f"import {module}") if find_spec(module) else (False, "not installed")
        if not works:
            use = f"; it is needed for {OPTIONAL[name]}" if name in OPTIONAL else ""
            status = "note" if name in OPTIONAL else "problem"
            yield Finding(name, status, _last_line(error) + use, _pip("install", name, held))
    yield Finding("NumPy", "ok", numpy.__version__)


def _grc() -> Finding:
    try:
        ours = blocks_folder()
    except FileNotFoundError as error:
        return Finding("GRC", "problem", *str(error).split("; "))
    works, answer = _ask(_GRC_PATHS)
    if not works:
        return Finding("GRC", "note", _last_line(answer), "install it; only dfrc grc needs it")
    seen = {Path(line).resolve() for line in answer.splitlines() if Path(line, BLOCK_FILE).exists()}
    if others := sorted(seen - {ours}):
        cause = f"it also reads the blocks of another installation, in {others[0]}"
        return Finding("GRC", "note", cause, "uninstall that one, or take it off GRC's paths")
    if not seen:
        cause = f"a plain gnuradio-companion does not look in {ours}"
        return Finding("GRC", "note", cause, "start it with: dfrc grc")
    return Finding("GRC", "ok", f"blocks in {ours}")


def _volk() -> Finding:
    home = Path.home()
    folders = [os.getenv("VOLK_CONFIGPATH"), os.getenv("XDG_CONFIG_HOME"), home / ".config", "/etc"]
    places = [home / ".volk", *(Path(folder, "volk") for folder in folders if folder)]
    for profile in (place / "volk_config" for place in places):
        if profile.is_file():
            return Finding("VOLK", "ok", f"profile in {profile}")
    cause = "no profile, so the stock blocks may not use their fastest kernels"
    return Finding("VOLK", "note", cause, "run once: volk_profile")


def _uhd_images() -> Finding:
    """Looks at files only: asking UHD would search the network for devices."""
    folders = [Path(part) for part in os.getenv("UHD_IMAGES_DIR", "").split(os.pathsep) if part]
    for prefix in (sys.base_prefix, "/usr/local", "/usr"):
        folders += Path(prefix, "share/uhd").glob("**/images")
    for folder in folders:
        if any(folder.glob("usrp*")):
            return Finding("UHD", "ok", f"images in {folder}")
    cure = "run once, as root: uhd_images_downloader (Debian: in uhd-host)"
    return Finding("UHD", "note", "no FPGA images, which only a USRP needs", cure)


def _examine() -> Iterator[Finding]:
    yield (gnuradio := _gnuradio())
    if gnuradio.status == "ok":
        yield _bindings()
        yield from _packages()
        yield _grc()
    yield _volk()
    yield _uhd_images()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def run(args: argparse.Namespace) -> int:
    """Return 1 if something must be mended, and 0 if there are at most notes."""
    findings = list(_examine())
    healthy = all(finding.status != "problem" for finding in findings)
    if args.json:
        print(json.dumps({"ok": healthy, "findings": [finding._asdict() for finding in findings]}))
    else:
        for topic, status, cause, cure in findings:
            print(f"{status:9}{topic:15}{cause}" + (f"\n{'':24}-> {cure}" if cure else ""))
    return 0 if healthy else 1
