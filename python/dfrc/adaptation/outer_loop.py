"""Outer loops: they correct the loading by what the user reports of the frames that it got."""

from typing import NamedTuple

import numpy as np

from .loading import Loading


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
        self.backoff = 0.0

    def update(self, counts: Counts, sent: Loading, margin_db: float) -> None:
        """Take the counts of frames that were loaded as ``sent``, at that margin."""
        excess = counts.bad_share - self.TARGET * max(self.margin_db, 1)
        step_db = min(self.GAIN_DB * excess, self.LARGEST_STEP_DB)
        self.margin_db = _clip(self.margin_db + step_db, -2, 20)


class InformationLoop:
    """For the LDPC code, whose failed blocks are mended with a little more parity.

    The SINR margin makes the planned information agree with what the receiver measures. Each
    report is held against the loading that it is about, so the feedback's delay cannot make the
    loop swing. The backoff then holds first attempts to a share of errors, which is higher the
    more the information varies: there the mean rate pays better than a safe one.
    """

    LEAST_TARGET, MOST_TARGET = 0.01, 0.6
    TARGET_PER_SPREAD = 5.0
    STILL_SPREAD = 0.01  # even on a known channel, noise varies the information of a block
    LEAST_BACKOFF = 0.005  # nearer to its threshold, the decoder takes many more iterations
    LEAST_GAIN = 0.05
    STEP = 0.5
    LOST_CONTROL_DB = 2.0
    MISLED_STEP = 0.02  # when most blocks fail with the planned information, as under clipping

    def __init__(self) -> None:
        self.margin_db = 1.0
        self.backoff = self.LEAST_BACKOFF
        self._spread = 0.0  # the mean miss of the planned information, as a share of it
        self._updates = 0

    def update(self, counts: Counts, sent: Loading, margin_db: float) -> None:
        """Take the counts of frames that were loaded as ``sent``, at that margin."""
        if not sent.data_bits:
            return
        measured = counts.information_bits / max(counts.attempted_bits, 1) * float(sent.code_rate)
        if counts.attempted_bits:
            self._follow_information(measured, sent, margin_db)
        elif not counts.blocks_ok:  # not even the control blocks came through
            self.margin_db = min(max(self.margin_db, margin_db + self.LOST_CONTROL_DB), 25)
            return
        fading = max(self._spread - self.STILL_SPREAD, 0)
        target = min(self.LEAST_TARGET + self.TARGET_PER_SPREAD * fading, self.MOST_TARGET)
        step = self.STEP * (self.STILL_SPREAD + fading / 5) * (counts.bad_share - target)
        if counts.bad_share > target + 0.5 and measured > 0.99 * (1 - sent.loss):
            step += self.MISLED_STEP
        self.backoff = _clip(self.backoff + step, self.LEAST_BACKOFF - fading, 0.8)

    def _follow_information(self, measured: float, sent: Loading, margin_db: float) -> None:
        # A cell of c bits of information gains about 0.3 (1 − 2^−c) bits with each dB.
        cell = (1 - sent.loss) * int(sent.bits.sum()) / np.count_nonzero(sent.bits)
        share_per_db = 0.3 * (1 - 2**-cell) / cell
        missing_db = (1 - measured / (1 - sent.loss)) / share_per_db
        step_db = _clip(margin_db + missing_db - self.margin_db, -6, 6)
        self._updates += 1
        if self._updates > 1:
            self._spread += max(1 / (self._updates - 1), 0.1) * (
                abs(step_db) * share_per_db - self._spread
            )
        gain = max(1 / (self._updates + 1), self.LEAST_GAIN)
        self.margin_db = _clip(self.margin_db + gain * step_db, -3, 25)


OuterLoop = ErrorLoop | InformationLoop
LOOPS: dict[str, type[OuterLoop]] = {"convolutional": ErrorLoop, "ldpc": InformationLoop}
