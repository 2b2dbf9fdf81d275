"""A study file: every key with a list of values is swept, in every combination."""

import difflib
import itertools
import math
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import checks
from ...design.options import LIMITS
from ...formats import text
from ...formats.digest import sha256
from ...formats.limits import reading
from . import engines, point
from .point import Point

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1
MAX_POINTS = 10_000
MAX_TRIALS = 10_000_000  # of all points together
_MAX_BYTES = 1 << 20
_OWN_KEYS = ("version", "title", "trials", "seed", "x")
_KEYS = (*_OWN_KEYS, *point.KEYS, *engines.KEYS)
_LIKELY_X = ("snr_db", "rho", *LIMITS)
_SYNTAX_HINTS = {
    "[“”‘’]": "use straight quotes",
    r'"[^"]*\\': "write paths with / or in 'single quotes'",
    r"=\s*-?\d+,\d": "write decimals with a point, and a list in [brackets]",
    r"=\s*\[?\s*[A-Za-z]": 'text needs "quotes", and true and false are in lower case',
}


@dataclass(frozen=True)
class Study:
    """The checked contents of a study file.

    Attributes:
        values: for each setting given, the list of its values.
        x: the swept key that goes along the plots' horizontal axis, if any is swept.
    """

    title: str
    trials: int
    seed: int
    x: str | None
    values: dict[str, list[Any]]
    points: list[Point]

    @property
    def swept(self) -> list[str]:
        return [key for key, values in self.values.items() if len(values) > 1]

    def identity(self) -> dict[str, Any]:
        """All that a trial's result depends on. More trials, or other plots, are the same study."""
        files = {name: path for each in self.points for name, path in each.files().items()}
        digests = {f"the file of {name}": sha256(path).hex() for name, path in files.items()}
        return {"seed": self.seed, **self.values, **digests}

    def describe(self, place: Point) -> str:
        return ", ".join(f"{key} = {place[key]!r}" for key in self.swept)


def _parse(source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(source)
    except RecursionError:
        raise ValueError("not valid TOML: lists are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = source.split("\n")[int(number[1]) - 1] if number else ""
        hints = (f"; {hint}" for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line))
        hint = "" if "overwrite" in str(error) else next(hints, "")
        raise ValueError(f"not valid TOML: {error}{hint}") from None


def _check_key(key: str, value: Any) -> None:
    if isinstance(value, dict):
        raise ValueError(f"a study has no sections, got [{key}]; put its keys at the top level")
    if key not in _KEYS:
        extended = [known for known in _KEYS if known.startswith(f"{key.lower()}_")]
        nearest = (extended or difflib.get_close_matches(key.lower(), _KEYS, 1, cutoff=0))[0]
        raise ValueError(f"unknown key {key!r}; did you mean {nearest!r}?")


def _listed(key: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise ValueError(f"{key} must have at least one value, got []")
    if len(values) > MAX_POINTS:
        raise ValueError(f"{key} has {len(values):,} values, past the limit of {MAX_POINTS:,}")
    for index, each in enumerate(values):
        if each in values[:index]:
            raise ValueError(f"{key} lists {each!r} twice")
    return values


def _default_x(values: dict[str, list[Any]], swept: list[str]) -> str | None:
    numeric = [key for key in swept if all(type(each) in (int, float) for each in values[key])]
    likely = [key for key in _LIKELY_X if key in numeric]
    return max(likely or numeric or swept, key=lambda key: len(values[key]), default=None)


def _check_points(study: Study) -> None:
    idle = set(study.values)
    for each in study.points:
        engine = engines.engine_of(each)
        each.check()
        engine.check(each)
        idle &= each.unused() | set(engines.KEYS).difference(engine.KEYS)
    if idle:
        raise ValueError(
            f"{min(idle)} applies to none of this study's schemes, channels or engines; "
            "leave it out"
        )


def _study(document: dict[str, Any], file: Path) -> Study:
    version = checks.integer("version", document.get("version", FORMAT_VERSION), 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"the study has version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade gr-dfrc"
        )
    for key, value in document.items():
        _check_key(key, value)
    # Sorted, so that moving a line leaves the order of the points, and the saved results, valid.
    keys = sorted(set(document).difference(_OWN_KEYS), key=_KEYS.index)
    values = {key: _listed(key, document[key]) for key in keys}
    count = math.prod(map(len, values.values()))
    if count > MAX_POINTS:
        raise ValueError(f"the study has {count:,} combinations, past the limit of {MAX_POINTS:,}")
    swept = [key for key in values if len(values[key]) > 1]
    x = document.get("x")
    study = Study(
        title=str(document.get("title", file.stem)),
        trials=checks.integer("trials", document.get("trials", 100), 1, MAX_TRIALS // count),
        seed=checks.integer("seed", document.get("seed", 0), 0),
        x=_default_x(values, swept) if x is None else checks.choice("x", x, list(values)),
        values=values,
        points=[
            Point(dict(zip(values, chosen, strict=True)), file.absolute().parent)
            for chosen in itertools.product(*values.values())
        ],
    )
    _check_points(study)
    return study


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study and check every combination in it, so that no typo waits for its turn."""
    with reading(path, _MAX_BYTES) as file:
        return _study(_parse(text.decode(file.read_bytes())), file)
