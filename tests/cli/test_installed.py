"""What a user of an installed package meets: the examples, progress in a log, and no csiread."""

import ast
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dfrc.cli.installed import file_or_example
from gnuradio.dfrc.formats import read_csi
from gnuradio.dfrc.studies import progress

import csi_files
from support import ROOT


def test_an_example_is_found_from_any_folder_unless_the_user_has_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert file_or_example("examples/street.npz").samefile(ROOT / "examples/street.npz")
    Path("examples").mkdir()
    Path("examples/street.npz").touch()
    for name in ("examples/street.npz", "examples/absent.npz", "schemes.toml"):
        assert file_or_example(name) == Path(name)


@pytest.mark.parametrize(("interval_s", "logged"), [(60, []), (1e-9, ["50%", "100%"])])
def test_a_log_gets_plain_lines_and_only_of_a_long_run(capsys, monkeypatch, interval_s, logged):
    monkeypatch.setattr(progress, "_LINE_INTERVAL_S", interval_s)
    with progress.progress_bar(4, "trial") as bar:
        bar.update(2)
        bar.update(2)
    log = capsys.readouterr().err
    assert "\r" not in log and [line.split()[0] for line in log.splitlines()] == logged


def test_no_format_needs_python_311():
    """Neither ruff nor mypy knows that 3.10 lacks the z of {x:z.2f}."""
    for path in (ROOT / "python").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if spec := getattr(node, "format_spec", None):
                assert not re.match(r"f'[<>^+ -]*z", ast.unparse(spec)), f"{path}:{node.lineno}"


def test_only_a_log_asks_for_csiread(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "csiread", None)
    (tmp_path / "log").write_bytes(3 * csi_files.atheros_packet(np.ones((56, 2, 2), complex)))
    with pytest.raises(ValueError, match=r"needs csiread .* pip install csiread numpy=="):
        read_csi(tmp_path / "log")
    (tmp_path / "other").write_bytes(bytes(range(256)))
    with pytest.raises(ValueError, match="the format is not known"):
        read_csi(tmp_path / "other")
