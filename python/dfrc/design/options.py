"""The settings that a user chooses, as one object.

The blocks, the command line, the sweeps and the control port take their names, help and checks
from ``DesignSettings``. A new setting is a field here and an argument of ``solve``.
"""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar

from .. import checks
from ..phy.waveform import Waveform
from .multiuser.schemes import USERS_SCHEMES
from .schemes import check_settings
from .settings import SCHEMES, PerTarget, Scheme

_SHARED_ONLY = tuple(name for name in USERS_SCHEMES if name not in SCHEMES)
_Block = TypeVar("_Block", bound=type)


class Option(NamedTuple):
    """How a setting is offered. ``repeats``: its flag may be given once for each target."""

    flag: str
    metavar: str
    help: str
    parse: Callable[[str], Any] = float
    repeats: bool = False
    is_limit: bool = False


@dataclass(frozen=True, kw_only=True)
class DesignSettings(Mapping[str, Any]):
    """What to design for, apart from the channel and the arrays.

    It is a mapping, so ``solve(H, **settings)`` and ``base_station(waveform, **settings)`` take it.
    """

    scheme: Annotated[
        Scheme,
        Option(
            "scheme",
            "NAME",
            f"{', '.join(SCHEMES)}, your MODULE:FUNCTION, or under SDMA {', '.join(_SHARED_ONLY)}",
            str,
        ),
    ] = "ar-max"
    rho: Annotated[float, Option("rho", "RHO", "the trade-off: 0 is radar only, 1 data only")] = 0.5
    theta_deg: Annotated[PerTarget, Option("theta", "DEG", "the beam's angle", repeats=True)] = 0.0
    sector_deg: Annotated[PerTarget, Option("sector", "DEG", "light a sector this wide")] = 0.0
    weights: Annotated[
        PerTarget | None,
        Option("weight", "SHARE", "a target's share of the radar's power", repeats=True),
    ] = None
    max_crb_loss_db: Annotated[
        PerTarget | None,
        Option("max-crb-loss-db", "DB", "for optimal, a ceiling on the CRB", is_limit=True),
    ] = None
    min_beam_gain: Annotated[
        PerTarget | None,
        Option(
            "min-beam-gain",
            "GAIN",
            "for optimal, the least share of the power toward the target",
            repeats=True,
            is_limit=True,
        ),
    ] = None

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(OPTIONS)

    def __len__(self) -> int:
        return len(OPTIONS)

    def replace(self, **changes: Any) -> "DesignSettings":
        """Return a copy with some settings changed."""
        for name in changes:
            checks.choice("a design setting", name, OPTIONS)
        return dataclasses.replace(self, **changes)

    def replace_remotely(self, **changes: Any) -> "DesignSettings":
        """Like ``replace``, for changes from a message, which must never name code to run."""
        if changes.get("scheme", self.scheme) != self.scheme:
            checks.choice("scheme", changes["scheme"], SCHEMES + _SHARED_ONLY)
        return self.replace(**changes)

    def unused(self) -> tuple[str, ...]:
        """Return the names that mean nothing under this scheme."""
        return () if self.scheme in ("optimal", *_SHARED_ONLY) else LIMITS

    def keywords(self, waveform: Waveform) -> dict[str, Any]:
        """Return the keywords of ``solve`` for a waveform's arrays, without the ``unused``."""
        arrays = ("spacing", "n_radar_rx", "radar_spacing")
        used = {name: value for name, value in self.items() if name not in self.unused()}
        return used | {name: getattr(waveform, name) for name in arrays}

    def checked(self, waveform: Waveform) -> "DesignSettings":
        """Return the settings, or raise a ValueError that names the one that cannot work."""
        keywords = self.keywords(waveform)
        if self.scheme in _SHARED_ONLY:
            if waveform.access != "sdma":
                raise ValueError(
                    f"scheme {self.scheme!r} needs access 'sdma', got {waveform.access!r}"
                )
            keywords["scheme"] = "optimal"  # which takes the same limits
        check_settings(waveform.n_tx, **keywords)
        return self


OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in inspect.get_annotations(DesignSettings).items()
}
LIMITS = tuple(name for name, option in OPTIONS.items() if option.is_limit)


def takes_design_settings(block: _Block) -> _Block:
    """Spell out a class's ``**settings`` in its signature and docstring, for ``help()``."""
    constructor = vars(block)["__init__"]
    signature = inspect.signature(constructor)
    settings = [
        each.replace(annotation=each.annotation.__origin__)
        for each in inspect.signature(DesignSettings).parameters.values()
    ]
    *named, _ = signature.parameters.values()
    constructor.__signature__ = signature.replace(parameters=[*named, *settings])
    lines = "".join(f"{name}: {option.help}.\n" for name, option in OPTIONS.items())
    text = inspect.cleandoc(block.__doc__ or "")
    block.__doc__ = text.replace("Args:\n", "Args:\n" + textwrap.indent(lines, "    "), 1)
    return block
