"""Runs the manual's examples, and follows its links.

A page's ``python`` and ``sh`` blocks run in order, in a scratch folder that looks like the
checkout, and its Python blocks share their variables. A ``console`` block is not run. In a
tutorial, a ``text`` block is what the example before it must print, but for "..." lines.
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
NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?)(°?)")
DRIVER = """
import json, subprocess, sys
names = {"__name__": "__main__"}
for language, page, line, code in json.loads(sys.argv.pop()):
    print(f"--- {page}:{line}", file=sys.stderr, flush=True)
    print("\\f", end="", flush=True)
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


def shown_outputs(page):
    """For each example, the output that the page shows, or None."""
    shown = []
    for block in FENCE.finditer(page.read_text()):
        if block[2] in ("python", "sh"):
            shown.append(None)
        elif block[2] == "text" and page.parent.name == "tutorials":
            shown[-1] = block[3]
    return shown


def reads_as(printed, shown):
    """The same words, and numbers as near as another processor's rounding leaves them."""
    if NUMBER.sub(r"#\2", printed).split() != NUMBER.sub(r"#\2", shown).split():
        return False
    return all(
        float(got) == pytest.approx(float(wanted), rel=0.05, abs=last_digit(wanted))
        for (got, _), (wanted, _) in zip(*map(NUMBER.findall, (printed, shown)), strict=True)
    )


def last_digit(number):
    return 2 * 10.0 ** -len(number.partition(".")[2]) if "." in number else 0


def assert_prints(printed, shown):
    lines = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() != "...":
            assert any(reads_as(each, line) for each in lines), f"{line!r} is not in\n{printed}"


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
    for name in ("run", ".venv", "LICENSE"):
        (tmp_path / name).symlink_to(ROOT / name)
    for name in ("apps", "benchmarks", "examples", "tests/data"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, tmp_path / name)
    command = [sys.executable, "-c", DRIVER, json.dumps(blocks)]
    result = subprocess.run(
        command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=280
    )
    assert result.returncode == 0, result.stderr[-3000:]
    for printed, shown in zip(result.stdout.split("\f")[1:], shown_outputs(page), strict=True):
        if shown:
            assert_prints(printed, shown)


@pytest.mark.parametrize("printed", ["rate 4.5 in 256", "rate 4.0 in 200", "loss 4.0 in 256", ""])
def test_another_output_is_noticed(printed):
    assert_prints("first\nrate 4.1 in 250", "...\nrate 4.0 in 256")
    with pytest.raises(AssertionError):
        assert_prints(printed, "rate 4.0 in 256")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", re.sub("`[^`]*`", "", prose(page))):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
