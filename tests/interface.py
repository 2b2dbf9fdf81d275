"""Lists what is public, one fact a line. At a release, its output is stored in data/."""

import argparse
import dataclasses
import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

import yaml
from gnuradio import dfrc
from gnuradio.dfrc.cli.main import COMMANDS

PACKAGES = ("", ".channel", ".design", ".formats", ".radar")
# Beside each package's __all__: what the manual uses, and what public calls return.
OTHER_NAMES = (
    ".formats.radar_log:read_radar_log",
    ".radar.array:steering",
    ".radar.limits:limits",
    ".radar.limits:Limits",
    ".radar.maps:Maps",
    ".radar.report:Detection",
    ".radar.report:Report",
    ".radar.report:Track",
)
# Undocumented methods that only the scheduler and the module itself call.
PLUMBING = {"start", "stop", "work", "publish", "reject", "serve", "process_cells"}
PLUMBING |= {"expose_input", "expose_output", "next_pdu", "start_over"}


def parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self" or each.name.startswith("_"):
            continue
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{name} takes {each.kind.description}"
            continue
        yield f"{name} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {each.name} in place {place}"
        if each.default is each.empty:
            yield f"{name} requires {each.name}"
        elif isinstance(each.default, str | int | float | tuple):
            yield f"{name} defaults {each.name} to {each.default!r}"


def is_ours(value):
    return (getattr(value, "__module__", None) or "").startswith(dfrc.__name__)


def python_name(name, value):
    yield name
    if inspect.isfunction(value):
        yield from parameters(name, value)
    if not inspect.isclass(value):
        return
    if inspect.isfunction(value.__init__):
        yield from parameters(name, value)
    members = {key for kind in filter(is_ours, value.__mro__) for key in vars(kind)}
    if dataclasses.is_dataclass(value):
        members |= {field.name for field in dataclasses.fields(value)}
    for member in sorted(key for key in members - PLUMBING if not key.startswith("_")):
        yield f"{name}.{member}"
        if inspect.isfunction(method := getattr(value, member, None)) or inspect.ismethod(method):
            yield from parameters(f"{name}.{member}", method)


def python_names():
    places = [(p, name) for p in PACKAGES for name in import_module(dfrc.__name__ + p).__all__]
    for package, name in [*places, *(each.split(":") for each in OTHER_NAMES)]:
        value = getattr(import_module(dfrc.__name__ + package), name)
        yield from python_name(f"dfrc{package}.{name}", value)


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"{dfrc.__name__}.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"command {command} takes {flag}"
                yield from (f"command {command} takes {flag} {c}" for c in action.choices or ())
                if action.required:
                    yield f"command {command} requires {flag}"


def grc_blocks(root):
    for path in sorted(root.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        name = f"grc {block['id']}"
        for each in block.get("parameters", ()):
            yield f"{name} takes {each['id']}"
            yield from (f"{name} takes {each['id']} {o}" for o in each.get("options", ()))
        for side in ("inputs", "outputs"):
            ports = [port for port in block.get(side, ()) if port.get("domain") == "message"]
            yield from (f"{name} has {port['id']} among its {side}" for port in ports)


def headers(root):
    for path in sorted(root.glob("include/gnuradio/dfrc/*.h")):
        code = re.sub(r"//.*|/\*(.|\n)*?\*/", "", path.read_text())
        for found in re.findall(
            r"(?:class DFRC_API|struct) (\w+)|(?:virtual|static).* (\w+)\(", code
        ):
            yield f"header {path.name} declares {''.join(found)}"


def facts(root):
    return list(dict.fromkeys([*python_names(), *flags(), *grc_blocks(root), *headers(root)]))


if __name__ == "__main__":
    print(*facts(Path(sys.argv[1])), sep="\n")
