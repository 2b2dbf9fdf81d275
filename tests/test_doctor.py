import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from support import ROOT, run_dfrc


def doctor(python=sys.executable, package="gnuradio.dfrc", **environment):
    """The exit status, and each finding by its topic."""
    variables = {**os.environ, **{name: str(value) for name, value in environment.items()}}
    command = [python, "-m", package, "doctor", "--json"]
    result = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=100)
    assert not result.stderr
    return result.returncode, {f["topic"]: f for f in json.loads(result.stdout)["findings"]}


def test_a_sound_installation_has_no_problem(tmp_path):
    for path in ("volk/volk_config", "images/usrp_b210_fpga.bin"):
        (tmp_path / path).parent.mkdir()
        (tmp_path / path).touch()
    status, findings = doctor(
        VOLK_CONFIGPATH=tmp_path, UHD_IMAGES_DIR=tmp_path / "images", GRC_BLOCKS_PATH=ROOT / "grc"
    )
    assert status == 0
    for topic in ("GNU Radio", "C++ blocks", "NumPy", "VOLK", "UHD"):
        assert findings[topic]["status"] == "ok"
    assert "blocks" in findings["GRC"]["cause"] and "does not look" not in findings["GRC"]["cause"]


def test_a_venv_without_the_system_packages_is_the_wrong_python(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    (site,) = tmp_path.glob("venv/lib/python*/site-packages")
    (site / "gnuradio").mkdir()
    (site / "gnuradio/dfrc").symlink_to(ROOT / "python/dfrc")
    status, findings = doctor(tmp_path / "venv/bin/python")
    assert status == 1
    assert "cannot import GNU Radio" in findings["Python"]["cause"]
    assert "--system-site-packages" in findings["Python"]["cure"]


def test_a_numpy_that_gnu_radio_was_not_built_for_is_named(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "class Refuse:\n"
        "    def find_spec(name, *_):\n"
        "        if name == 'gnuradio.gr':\n"
        "            raise ImportError('numpy.core.multiarray failed to import')\n"
        "sys.meta_path.insert(0, Refuse)\n"
    )
    status, findings = doctor(PYTHONPATH=tmp_path)
    assert status == 1
    assert "pip uninstall numpy" in findings["NumPy"]["cure"]


def test_another_pybind11_a_broken_package_and_unseen_blocks_are_named(tmp_path):
    package = tmp_path / "python/dfrc"
    shutil.copytree(ROOT / "python/dfrc", package)
    shutil.copytree(ROOT / "grc", tmp_path / "grc")
    (binary,) = package.glob("bindings/_modules.*.so")
    binary.write_bytes(re.sub(rb"(pybind11_internals_v)\d", rb"\g<1>0", binary.read_bytes()))
    (tmp_path / "python/h5py.py").write_text("raise ImportError('no libhdf5')")
    status, findings = doctor(
        package="dfrc", PYTHONPATH=tmp_path / "python", GRC_BLOCKS_PATH="", HOME=tmp_path
    )
    assert status == 1
    assert "pybind11-dev" in findings["pybind11"]["cure"]
    assert "no libhdf5" in findings["h5py"]["cause"]
    assert "numpy==" in findings["h5py"]["cure"]
    assert findings["GRC"]["status"] == "note"


@pytest.mark.parametrize(
    ("arguments", "message"), [(["absent.grc"], "no flowgraph absent.grc"), ([], "needs a display")]
)
def test_grc_says_why_it_cannot_start(arguments, message, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    result = run_dfrc("grc", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr
