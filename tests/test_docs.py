"""Runs the manual's examples, and follows its links.

A page's ``python`` and ``sh`` blocks run in order, in a scratch folder that looks like the
checkout, and its Python blocks share their variables. A ``console`` block is not run.
"""

import json
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
DRIVER = """
import json, subprocess, sys
names = {"__name__": "__main__"}
for language, page, line, code in json.loads(sys.argv.pop()):
    print(f"--- {page}:{line}", file=sys.stderr, flush=True)
    if language == "sh":
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    else:
        exec(compile("\\n" * line + code, page, "exec"), names)
"""


def examples(page):
    text = page.read_text()
    return [
        (
            block[2],
            str(page),
            text.count("\n", 0, block.start()) + 1,
            re.sub(f"(?m)^{block[1]}", "", block[3]),
        )
        for block in FENCE.finditer(text)
        if block[2] in ("python", "sh")
    ]


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def name_of(page):
    return page.stem


@pytest.mark.timeout(300)
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    blocks = examples(page)
    for language, _, line, code in blocks:
        assert language != "sh" or "./run test" not in code, f"line {line} would run these tests"
    for name in ("run", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    for name in ("apps", "benchmarks", "examples", "tests/data"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, tmp_path / name)
    command = [sys.executable, "-c", DRIVER, json.dumps(blocks)]
    result = subprocess.run(
        command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=280
    )
    assert result.returncode == 0, result.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", re.sub("`[^`]*`", "", prose(page))):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
