"""Makes a ``radar.Cube`` of a channel, what its file says of it, and what its user says."""

from typing import Any

import numpy as np

from .. import checks
from ..radar.cube import Cube
from .csi.trace import Csi, counted

STEPS = {"time_step_s": "time_s", "frequency_step_hz": "frequency_hz"}
_WIFI_CARRIER_HZ = 5.5e9
_WIDEST_SCALE = 1e12  # beyond it, powers leave single precision

Facts = dict[str, Any]


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def checked(name: str, value: float, called: str = "") -> float:
    """A number that describes a cube. Errors call it by its option, unless it is ``called``."""
    called = called or _option(name)
    if name == "carrier_hz":
        return checks.number(f"{called}, in Hz,", value, 1e6, 1e15)
    if name in ("tx_offset_s", "sounding_step_s"):
        return checks.number(called, value)
    if name == "noise_var":
        return checks.number(called, value, 0)
    return checks.positive(called, value)


def _axis(facts: Facts, step: str, places: np.ndarray) -> np.ndarray:
    """The file's own times or frequencies, or else ``places`` in steps."""
    name = STEPS[step]
    if name not in facts:
        return places * facts.pop(step)
    facts.pop(step, None)
    values = facts.pop(name)
    if len(values) != len(places):
        raise ValueError(
            f"{name} has {len(values)} entries, and the channel {len(places)} along "
            f"{name.partition('_')[0]}; if its axes are in another order, give --axes"
        )
    if not (np.isfinite(values).all() and np.all(np.diff(values) > 0)):
        raise ValueError(f"{name} must be finite and ascending")
    return values


def _place_band(facts: Facts, carrier_hz: float | None, notes: list[str]) -> None:
    """Make the file's frequencies absolute, around ``carrier_hz`` if that is given."""
    tones = facts.get("frequency_hz", ())
    if not len(tones):
        return
    low, high = tones.min(), tones.max()
    if low <= 0:
        notes.append("took frequency_hz to count from the carrier")
        facts["frequency_hz"] = tones + (carrier_hz or facts.get("carrier_hz", 0))
        return
    own = facts.setdefault("carrier_hz", checked("carrier_hz", (low + high) / 2, "frequency_hz"))
    if not low - 0.05 * own <= own <= high + 0.05 * own:
        raise ValueError(
            f"frequency_hz runs from {low:g} to {high:g}, away from carrier_hz {own:g}"
        )
    facts["frequency_hz"] = tones + ((carrier_hz or own) - own)


def _facts_of(csi: Csi, chosen: Facts, notes: list[str]) -> tuple[np.ndarray, Facts]:
    """The snapshots of a trace that each have a time of their own, and what it says of itself."""
    H, facts = csi.channel, {}
    if csi.spacing_hz:
        facts["frequency_step_hz"] = csi.spacing_hz
    if csi.times_s is not None and "time_step_s" not in chosen:
        facts["time_s"], first = np.unique(csi.times_s, return_index=True)
        if len(first) < len(H):
            notes.append(f"left out {counted(len(H) - len(first), 'snapshot')} at a repeated time")
            H = H[first]
    if csi.is_log and "carrier_hz" not in chosen:
        facts["carrier_hz"] = _WIFI_CARRIER_HZ
        notes.append(f"assumed --carrier-hz {_WIFI_CARRIER_HZ:g}, on which speeds depend")
    return H, facts


def assemble(channel: np.ndarray | Csi, facts: Facts, chosen: Facts, notes: list[str]) -> Cube:
    """The cube of a channel, from the file's ``facts`` and those that the user has ``chosen``."""
    subcarriers = None
    if isinstance(channel, Csi):
        subcarriers = channel.subcarriers
        channel, own = _facts_of(channel, chosen, notes)
        facts = own | facts
    for step in STEPS.keys() & chosen.keys():
        facts.pop(STEPS[step], None)
    _place_band(facts, chosen.get("carrier_hz"), notes)
    facts |= chosen
    needed = {"carrier_hz": "carrier_hz"} | STEPS
    if missing := [one for one, other in needed.items() if not facts.keys() & {one, other}]:
        raise ValueError(f"the file does not say, so give {', '.join(map(_option, missing))}")
    for side, count in zip(("rx", "tx"), channel.shape[2:], strict=True):
        if count > 1 and f"{side}_spacing" not in facts:
            notes.append(f"assumed --{side}-spacing 0.5")

    n_snapshots, n_tones = channel.shape[:2]
    if subcarriers is None:
        subcarriers = np.arange(n_tones) - (n_tones - 1) / 2
    middle_hz = 0 if "frequency_hz" in facts else facts["carrier_hz"]
    facts["frequency_hz"] = middle_hz + _axis(facts, "frequency_step_hz", subcarriers)
    facts["time_s"] = _axis(facts, "time_step_s", np.arange(n_snapshots))
    if facts["frequency_hz"][0] <= 0:
        raise ValueError("the band reaches below 0 Hz; check --carrier-hz and --frequency-step-hz")
    if "sounding" in facts and facts["sounding"].shape[::2] != channel.shape[1::2]:
        raise ValueError(f"sounding must be [frequency, symbol, tx], got {facts['sounding'].shape}")
    return Cube(_cleaned(channel, facts, notes), **facts)


def _cleaned(H: np.ndarray, facts: Facts, notes: list[str]) -> np.ndarray:
    """``H`` without null tones, its NaN snapshots lost, in a scale that single precision holds."""
    lost = facts.get("lost", np.zeros(len(H))) != 0
    if len(lost) != len(H):
        raise ValueError(f"lost has {len(lost)} entries, and the channel {len(H)} snapshots")
    blank = np.isnan(H).all(axis=(2, 3))
    used = ~(blank | ~H.any(axis=(2, 3))).all(axis=0)
    if not used.any():
        raise ValueError("the channel is zero or NaN everywhere")
    if not used.all():
        notes.append(f"left out {counted(int(np.sum(~used)), 'null tone')}")
        H = H[:, used]
        facts |= {name: facts[name][used] for name in ("frequency_hz", "sounding") if name in facts}
    gaps = blank[:, used].all(axis=1)
    if (bad := ~(np.isfinite(H).all(axis=(1, 2, 3)) | gaps)).any():
        raise ValueError(f"the channel is NaN or infinite in a part of snapshot {np.argmax(bad)}")
    if gaps.any():
        notes.append(f"took {counted(int(gaps.sum()), 'snapshot')} of NaN as lost")
        H[gaps] = H.mean(axis=0, where=~gaps[:, None, None, None])
    facts["lost"] = lost | gaps if (lost | gaps).any() else None

    peak = float(max(H.real.max(), -H.real.min(), H.imag.max(), -H.imag.min()))
    if not 1 / _WIDEST_SCALE < peak < _WIDEST_SCALE:
        H = H.astype(complex) / peak
        if "noise_var" in facts:
            facts["noise_var"] = facts["noise_var"] / peak / peak
    return np.ascontiguousarray(H, np.complex64)
