"""Chain gains and loop delay from the echo of one fixed reflector.

Between transmit chain t and receive chain r the reflector gives
``H[k] = ζ g_r b_r(θ) a_t*(θ) g_t exp(-j 2π k τ / N)``. With τ found and the known θ divided
out, that is a matrix of rank one whose singular vectors are the gains.
"""

import numpy as np

from ..formats.calibration import Calibration
from ..phy import ofdm
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform

MAX_DELAY_SAMPLES = 2048
DELAY_TAPS = 24

_MIN_SNR_DB = 20.0
_MIN_RANK_ONE_SHARE = 0.95
_MAX_GAIN_SPREAD_DB = 20.0
_PHASE_TOLERANCE_DEG = 10.0
_GAIN_TOLERANCE_DB = 1.5
_DELAY_TOLERANCE_SAMPLES = 0.25


def probe_len(waveform: Waveform) -> int:
    """How much of each frame :func:`measure` needs."""
    return min(waveform.frame_len, waveform.sounding.stop * waveform.symbol_len + MAX_DELAY_SAMPLES)


def measure(
    waveform: Waveform,
    sent: np.ndarray,
    echo: np.ndarray,
    *,
    range_m: float,
    angle_deg: float,
    device: str = "",
) -> Calibration:
    """Calibrate from the start of several frames, both arrays [frame, antenna, sample].

    A cable from the combined transmitters to all receivers is a reflector at 0°.

    Raises:
        ValueError: the strongest echo is not a steady reflector that every chain sees.
    """
    margin = waveform.cp_len // 2  # puts the path in the middle of the cyclic prefix
    start = waveform.sounding.start * waveform.symbol_len
    window = np.arange(start, waveform.sounding.stop * waveform.symbol_len)
    # Only the sounding lights all directions alike; the payload's beam would favour its target.
    lag = _strongest_lag(sent[..., window], echo[..., start:])
    if window[-1] + lag - margin >= echo.shape[-1]:
        raise ValueError(f"no echo within {echo.shape[-1] - window[-1]} samples of what was sent")
    X = ofdm.demodulate(waveform, sent[..., window])[..., waveform.bins]
    Y = ofdm.demodulate(waveform, echo[..., window + lag - margin])[..., waveform.bins]
    H = np.moveaxis(Y, -1, 1) @ np.linalg.pinv(np.moveaxis(X, -1, 1))  # [frame, k, rx, tx]

    delays = margin + np.linspace(-1, 1, 201)
    taper = np.hanning(waveform.n_subcarriers + 2)[1:-1]  # keeps other ranges out
    probes = taper * np.exp(2j * np.pi * np.outer(delays, waveform.subcarriers) / waveform.fft_len)
    profile = np.tensordot(probes, H.mean(axis=0), 1)
    best = int(np.argmax(np.sum(np.abs(profile) ** 2, axis=(1, 2))))
    path = np.outer(waveform.radar_array.response(angle_deg), waveform.tx_array.response(angle_deg))
    tx_gains, rx_gains = _factorise(np.einsum("k,fkrt->frt", probes[best], H) / path)
    flight = 2 * range_m / SPEED_OF_LIGHT_MPS * waveform.sample_rate
    return Calibration(
        device=device,
        carrier_hz=waveform.carrier_hz,
        sample_rate=waveform.sample_rate,
        range_m=range_m,
        angle_deg=angle_deg,
        delay_samples=float(lag - margin + delays[best] - flight),
        tx_gains=tx_gains,
        rx_gains=rx_gains,
    )


def _strongest_lag(sent: np.ndarray, echo: np.ndarray) -> int:
    size = sent.shape[-1] + echo.shape[-1]
    spectra = np.fft.fft(echo, size).T @ np.fft.fft(sent, size).conj().transpose(2, 0, 1)
    correlation = np.fft.ifft(spectra, axis=0)[: min(MAX_DELAY_SAMPLES, echo.shape[-1])]
    return int(np.argmax(np.sum(np.abs(correlation) ** 2, axis=(1, 2))))


def _factorise(looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Transmit and receive gains from each frame's look at their product, [frame, rx, tx]."""
    mean = looks.mean(axis=0)
    power, error = np.sum(np.abs(mean) ** 2), looks.var(axis=0, ddof=1).sum() / len(looks)
    if power <= error * 10 ** (_MIN_SNR_DB / 10):
        raise ValueError(
            f"no steady echo stands {_MIN_SNR_DB:g} dB above the noise; "
            "check the reflector, the cables and the gains"
        )
    left, values, right = np.linalg.svd(mean)
    if (share := values[0] ** 2 / power) < _MIN_RANK_ONE_SHARE:
        raise ValueError(
            f"one path explains only {share:.0%} of the strongest echo; "
            "the reflector must outshine leakage and clutter"
        )
    for side, gains in (("transmit", np.abs(right[0])), ("receive", np.abs(left[:, 0]))):
        if gains.min() < gains.max() * 10 ** (-_MAX_GAIN_SPREAD_DB / 20):
            raise ValueError(
                f"{side} chain {gains.argmin()} is over {_MAX_GAIN_SPREAD_DB:g} dB weaker than "
                "another; check its cable"
            )
    return right[0] / right[0, 0], left[:, 0] / left[0, 0]


def verify(stored: Calibration, fresh: Calibration) -> None:
    """Raise a ValueError if the radio is no longer as ``stored`` says."""
    change = np.concatenate([fresh.tx_gains / stored.tx_gains, fresh.rx_gains / stored.rx_gains])
    phase_deg = np.abs(np.angle(change, deg=True)).max()
    gain_db = np.abs(20 * np.log10(np.abs(change))).max()
    delay = abs(fresh.delay_samples - stored.delay_samples)
    if (
        phase_deg > _PHASE_TOLERANCE_DEG
        or gain_db > _GAIN_TOLERANCE_DB
        or delay > _DELAY_TOLERANCE_SAMPLES
    ):
        raise ValueError(
            f"the radio has moved from the stored calibration by {phase_deg:.0f}°, "
            f"{gain_db:.1f} dB and {delay:.2f} samples; calibrate in the run itself (--reflector)"
        )


def delay_taps(fraction: float) -> np.ndarray:
    """A filter that delays by ``DELAY_TAPS // 2 - fraction`` samples, for 0 <= fraction <= 1."""
    time = np.arange(DELAY_TAPS) - (DELAY_TAPS // 2 - fraction)
    kaiser = np.i0(5 * np.sqrt(np.maximum(0, 1 - (2 * time / DELAY_TAPS) ** 2))) / np.i0(5)
    return np.sinc(time) * kaiser
