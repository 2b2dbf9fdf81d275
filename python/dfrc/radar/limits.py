"""What a waveform can resolve, and how far, fast and wide it can see."""

import math
from dataclasses import dataclass

from .. import checks
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform

USUAL_CPI_FRAMES = 32
USUAL_INTERVAL_BYTES = 64 << 20
# At this Doppler shift, in subcarrier spacings, the echo disturbs itself at -21 dB.
MAX_DOPPLER_SUBCARRIERS = 0.05


@dataclass(frozen=True)
class Limits:
    """Resolution is the distance from the peak of the unwindowed response to its first null.

    Attributes:
        range_resolution_m, speed_resolution_mps: over the used band, and over one interval.
        sine_resolution: in the sine of the angle, over the virtual array.
        prefix_range_m: beyond it, the echo of one symbol runs into the next.
        unambiguous_range_m: the period of the range axis.
        speed_fold_mps: the period of the search map's speed axis. The whole frame unfolds it.
        max_speed_mps: beyond it, Doppler spoils the sounding or the subcarriers' orthogonality.
        max_sine: the sine of the widest angle without a grating lobe nearer to broadside.
    """

    range_resolution_m: float
    speed_resolution_mps: float
    sine_resolution: float
    prefix_range_m: float
    unambiguous_range_m: float
    speed_fold_mps: float
    max_speed_mps: float
    max_sine: float

    @property
    def angle_resolution_deg(self) -> float:
        """At broadside."""
        return math.degrees(math.asin(min(1.0, self.sine_resolution)))

    @property
    def max_angle_deg(self) -> float:
        return math.degrees(math.asin(self.max_sine))


def frame_bytes(waveform: Waveform) -> int:
    """Memory that the sent and received cells of one frame take; their sums take less."""
    ports = waveform.n_tx + waveform.n_radar_rx
    return 64 * ports * waveform.frame_symbols * math.ceil(waveform.n_subcarriers / 8)


def default_cpi_frames(waveform: Waveform) -> int:
    """Frames in a coherent processing interval: 32, or as many as fit in 64 MiB."""
    return max(2, min(USUAL_CPI_FRAMES, USUAL_INTERVAL_BYTES // frame_bytes(waveform)))


def limits(waveform: Waveform, *, cpi_frames: int | None = None) -> Limits:
    """Return the limits of a radar that integrates ``cpi_frames`` frames."""
    w = waveform
    frames = default_cpi_frames(w) if cpi_frames is None else cpi_frames
    checks.integer("cpi_frames", frames, 1)
    range_period_m = SPEED_OF_LIGHT_MPS / (2 * w.subcarrier_spacing_hz)
    fold_mps = w.wavelength_m / (2 * w.frame_s)
    sounding_s = (w.sounding.stop - w.sounding.start) * w.symbol_len / w.sample_rate
    max_doppler_hz = min(0.25 / sounding_s, MAX_DOPPLER_SUBCARRIERS * w.subcarrier_spacing_hz)
    arrays = ((w.n_tx, w.spacing), (w.n_radar_rx, w.radar_spacing))
    finest = min((spacing for n, spacing in arrays if n > 1), default=0.5)
    return Limits(
        range_resolution_m=range_period_m / w.n_subcarriers,
        speed_resolution_mps=fold_mps / frames,
        sine_resolution=1 / max(n * spacing for n, spacing in arrays),
        prefix_range_m=range_period_m * w.cp_len / w.fft_len,
        unambiguous_range_m=range_period_m,
        speed_fold_mps=fold_mps,
        max_speed_mps=max_doppler_hz * w.wavelength_m / 2,
        max_sine=min(1.0, 0.5 / finest),
    )


def blind_range_m(bounds: Limits) -> float:
    """A still target nearer than this cannot be told from the transmitter's leakage."""
    return bounds.range_resolution_m / 4


def exceeded(waveform: Waveform, range_m: float, speed_mps: float, angle_deg: float) -> list[str]:
    """Name each limit that a target is past, as phrases that can follow "the target is"."""
    bounds = limits(waveform)
    found = []
    if range_m >= bounds.unambiguous_range_m:
        found.append(
            f"past the unambiguous range of {bounds.unambiguous_range_m:.0f} m and will appear at "
            f"{range_m % bounds.unambiguous_range_m:.0f} m, if at all (raise fft_len)"
        )
    if range_m > bounds.prefix_range_m:
        found.append(
            f"past the cyclic-prefix range of {bounds.prefix_range_m:.0f} m, so its echo "
            "interferes with itself (raise cp_len)"
        )
    if range_m < blind_range_m(bounds) and abs(speed_mps) < bounds.speed_resolution_mps:
        found.append(
            f"inside the blind range of {blind_range_m(bounds):.1f} m and will be removed with "
            "the leakage (raise sample_rate)"
        )
    if abs(speed_mps) > bounds.max_speed_mps:
        found.append(
            f"past the unambiguous speed of ±{bounds.max_speed_mps:.0f} m/s "
            "(lower carrier_hz, fft_len or sounding_repeats)"
        )
    if abs(angle_deg) > bounds.max_angle_deg + 1e-9:
        found.append(
            f"past the unambiguous angle of ±{bounds.max_angle_deg:.0f}° "
            "(space the antennas by half a wavelength or less)"
        )
    return found
