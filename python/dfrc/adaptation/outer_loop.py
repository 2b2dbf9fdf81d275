"""Outer loops: they correct the loading by what the user reports of the frames that it got."""

from typing import NamedTuple

from .loading import LEAST_SPREAD, Loading


class Counts(NamedTuple):
    """Of first attempts: blocks, their data bits, and the information in their soft bits."""

    blocks_ok: int
    blocks_bad: int
    attempted_bits: int = 0
    information_bits: int = 0

    @property
    def bad_share(self) -> float:
        return self.blocks_bad / (self.blocks_ok + self.blocks_bad)


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class ErrorLoop:
    """For the convolutional code: an SINR margin that keeps errors rare.

    It aims at 0.4% of blocks, about 2% of frames. The aim rises with the margin: errors that a
    few dB have not cured, as when the channel jumps, are cheaper to resend than to prevent.
    """

    TARGET = 0.004
    GAIN_DB = 12.0
    LARGEST_STEP_DB = 1.0

    def __init__(self) -> None:
        self.margin_db = 0.75
        self.caution = 0.0

    def update(self, counts: Counts, sent: Loading, margin_db: float) -> None:
        """Take the counts of frames that were loaded as ``sent``, at that margin."""
        excess = counts.bad_share - self.TARGET * max(self.margin_db, 1)
        step_db = min(self.GAIN_DB * excess, self.LARGEST_STEP_DB)
        self.margin_db = _clip(self.margin_db + step_db, -2, 20)


class InformationLoop:
    """For the LDPC code, whose failed blocks are mended with a little more parity.

    The SINR margin makes the planned information agree with what the receiver measures. Each
    report is held against the loading that it is about, so the feedback's delay cannot make the
    loop swing. ``caution`` then holds first attempts to a share of errors, which is higher the
    more the channel fades: there the mean rate pays better than a safe one.
    """

    STILL_TARGET, FADING_TARGET = 0.08, 0.3
    FADING_SPREAD = 0.05
    LEAST_GAIN = 0.04

    def __init__(self) -> None:
        self.margin_db = 1.0
        self.caution = 0.5
        self._updates = 0

    def update(self, counts: Counts, sent: Loading, margin_db: float) -> None:
        """Take the counts of frames that were loaded as ``sent``, at that margin."""
        if not sent.data_bits:
            return
        self._updates += 1
        steadiness = LEAST_SPREAD / (LEAST_SPREAD + sent.spread)
        if counts.attempted_bits:
            measured = counts.information_bits / counts.attempted_bits * float(sent.code_rate)
            missing = 1 - measured / (1 - sent.loss)
            # A cell of c bits of information gains about 0.3 (1 − 2^−c) bits with each dB.
            cell = (1 - sent.loss) * float(sent.bits[sent.bits > 0].mean())
            wanted_db = margin_db + _clip(missing * cell / (0.3 * (1 - 2**-cell)), -6, 6)
            gain = max(1 / (self._updates + 2 - 2 * steadiness), self.LEAST_GAIN, steadiness / 4)
            self.margin_db = _clip(self.margin_db + gain * (wanted_db - self.margin_db), -3, 25)
        fading = min(sent.spread / self.FADING_SPREAD, 1)
        target = self.STILL_TARGET + fading * (self.FADING_TARGET - self.STILL_TARGET)
        step = (0.05 + 0.4 * steadiness) * (counts.bad_share - target)
        self.caution = _clip(self.caution + step, -1, 30)


OuterLoop = ErrorLoop | InformationLoop
LOOPS: dict[str, type[OuterLoop]] = {"convolutional": ErrorLoop, "ldpc": InformationLoop}
