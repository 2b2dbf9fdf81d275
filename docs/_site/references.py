"""Writes the reference pages from the docstrings, the GRC blocks' YAML and the commands' help."""

import argparse
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml
from gnuradio import dfrc
from gnuradio.dfrc.cli.main import COMMANDS

GRC = Path(__file__).resolve().parents[2] / "grc"
MODULES = ("", ".design", ".radar", ".channel", ".formats")
RESULTS = ("Report", "Track", "Detection")
SCHEDULERS_METHODS = "start, stop, work, serve, next_pdu, start_over"


def _literal(text: Any) -> str:
    """Markdown that shows ``text`` as it is."""
    return re.sub(r"([\\`*_<>\[\]|#])", r"\\\1", str(text))


def _autodoc(module: str, name: str) -> str:
    value = getattr(import_module(module), name)
    if inspect.isclass(value):
        options = f"   :members:\n   :exclude-members: {SCHEDULERS_METHODS}\n"
        return f"```{{eval-rst}}\n.. autoclass:: {module}.{name}\n{options}```"
    if callable(value):
        return f"```{{eval-rst}}\n.. autofunction:: {module}.{name}\n```"
    return f"`{name} = {tuple(value)!r}`"


def _api() -> Iterator[str]:
    seen: list[Any] = []
    for suffix in MODULES:
        module = import_module(dfrc.__name__ + suffix)
        yield f"## `dfrc{suffix}`"
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.ismodule(value) and not any(value is each for each in seen):
                seen.append(value)
                yield _autodoc(module.__name__, name)
        if suffix == ".radar":
            yield from (_autodoc(f"{module.__name__}.report", name) for name in RESULTS)


def _ports(block: dict[str, Any], side: str) -> str:
    ports = [
        f"`{port.get('id') or port.get('label', side[:-4])}` ({port.get('domain', 'stream')})"
        for port in block.get(side, ())
    ]
    return ", ".join(ports) or "none"


def _block(block: dict[str, Any]) -> Iterator[str]:
    yield f"### {block['label']}"
    yield f"`{block['id']}`. In: {_ports(block, 'inputs')}. Out: {_ports(block, 'outputs')}."
    yield from map(_literal, block.get("documentation", "").splitlines())
    live = [each for each in block["templates"].get("callbacks", ()) if "warn_fixed" not in each]
    rows = ["| Parameter | Id | Default | Changes while running |", "|---|---|---|---|"]
    for each in block.get("parameters", ()):
        changes = any(re.search(rf"\b{each['id']}\b[^=(]*\}}", callback) for callback in live)
        cells = each["label"], each["id"], each.get("default", ""), "yes" * changes
        rows.append(f"| {' | '.join(map(_literal, cells))} |")
    yield "\n".join(rows)


def _blocks() -> Iterator[str]:
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(GRC.glob("*.block.yml"))]
    for category in sorted({block["category"] for block in blocks}):
        yield f"## {category.rpartition('/')[2]}"
        for block in blocks:
            if block["category"] == category:
                yield from _block(block)


def _commands() -> Iterator[str]:
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(
            f"dfrc {name}",
            usage="%(prog)s [options]",
            description=summary,
            formatter_class=lambda prog: argparse.HelpFormatter(prog, width=88),
        )
        import_module(f"{dfrc.__name__}.cli.{name}").add_arguments(parser)
        yield f"## `dfrc {name}`\n\n```text\n{parser.format_help()}```"


PAGES = {
    "reference/api": lambda: "\n\n".join(_api()),
    "reference/blocks": lambda: "\n\n".join(_blocks()),
    "reference/commands": lambda: "\n\n".join(_commands()),
}
