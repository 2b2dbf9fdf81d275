"""A measured channel, whatever file it came from."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Csi:
    """One snapshot of a MIMO channel's frequency response, or a trace of them.

    Attributes:
        channel: complex [snapshot, subcarrier, rx, tx], in the file's own units. Read-only.
        subcarriers: signed index of each subcarrier, ascending and perhaps with gaps; None if
            the file does not say, and they are then taken to be evenly spaced.
        fft_len: size of the DFT that ``subcarriers`` belong to, if known.
        spacing_hz: distance from one index to the next, if known.
        times_s: when each snapshot was taken, from 0 and never decreasing, if known.
        notes: what was assumed or left out while reading.
        snapshot_s: the pace at which to replay it, if ``--save-csi`` wrote the file.
        is_log: whether it came from a Wi-Fi log, whose timing is that of the cards.
    """

    channel: np.ndarray
    subcarriers: np.ndarray | None = None
    fft_len: int | None = None
    spacing_hz: float | None = None
    times_s: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    snapshot_s: float | None = None
    is_log: bool = False

    def __post_init__(self) -> None:
        for array in (self.channel, self.subcarriers, self.times_s):
            if array is not None:
                array.flags.writeable = False

    @property
    def n_rx(self) -> int:
        return self.channel.shape[2]

    @property
    def n_tx(self) -> int:
        return self.channel.shape[3]

    @property
    def mean_power(self) -> float:
        """Mean of ``|H|²`` over the whole trace, to which an SNR is relative."""
        return float(np.vdot(self.channel, self.channel).real / self.channel.size)

    @property
    def description(self) -> str:
        """One line: the shape read, and what was assumed."""
        snapshots, subcarriers = self.channel.shape[:2]
        shape = (
            f"{counted(snapshots, 'snapshot')} of {counted(subcarriers, 'subcarrier')}, "
            f"{self.n_rx} rx, {self.n_tx} tx"
        )
        return f"{shape} ({'; '.join(self.notes)})" if self.notes else shape


def counted(count: int, noun: str) -> str:
    """'1 packet', '2 packets'."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
