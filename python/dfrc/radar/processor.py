"""The whole radar, from the samples of an interval to its report."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..bindings import radar as native
from ..phy.frame import native_layout
from ..phy.waveform import Waveform
from .detector import SURE, Detector, Finding
from .geometry import RANGE, SINE, SPEED, Geometry
from .interval import Interval
from .likelihood import still_model
from .maps import Maps, draw_maps
from .report import Detection, Report, Track
from .search import WINDOWS, Grid, sounding_gain
from .tracker import Tracker

# With fewer sounding cells than this left to measure the noise on, no threshold can be set.
MIN_FREEDOM = 10
# An echo that fits no model, as from an uncalibrated array, could be refitted for seconds. These
# many one-point passes are enough to find a dozen targets at once, and three or four in a hurry.
EFFORT, HURRIED_EFFORT = 600.0, 40.0
# Points of the drawn maps to a resolution cell: the most that keep them within a size.
DRAWN_OVERSAMPLING = 4.0
DRAWN_POINTS = 1 << 20


@functools.lru_cache(maxsize=8)
def _grid(waveform: Waveform, n_frames: int, window: str, rate: float) -> tuple[Grid, float]:
    grid = Grid(Geometry(waveform, n_frames), window)
    return grid, grid.threshold(rate)


@functools.lru_cache(maxsize=4)
def _drawn_grid(geometry: Geometry, window: str) -> Grid:
    cells = geometry.n_frames * geometry.waveform.n_subcarriers * 4 / geometry.resolution[SINE]
    oversampling = np.clip((DRAWN_POINTS / cells) ** (1 / 3), 1.5, DRAWN_OVERSAMPLING)
    return Grid(geometry, window, float(oversampling))


class Radar:
    """Detects, measures and tracks targets from what was sent and what came back.

    Args:
        false_alarm_rate: the mean number of detections that noise alone gives in one report.
        remove_clutter: remove everything that stands still, targets included.
        leakage_terms: the leakage is always removed, as a polynomial across the band with this
            many terms. One is flat; three cover a delay of a few tenths of a sample.
        window: "hamming", "hann" or "blackman", on the search map's range and speed.
        max_targets: the most that are reported; the strongest are kept.
        hurry: spend little on any one interval, and find a crowd of targets over several.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        false_alarm_rate: float = 1e-3,
        remove_clutter: bool = False,
        leakage_terms: int = 1,
        window: str = "hamming",
        max_targets: int = 12,
        hurry: bool = False,
    ) -> None:
        self._layout = native_layout(waveform)
        self.waveform = waveform
        self.remove_clutter = remove_clutter
        self._rate = checks.number("false_alarm_rate", false_alarm_rate, 1e-12, 1)
        self._leakage_terms = checks.integer("leakage_terms", leakage_terms, 1, 8)
        self._window = checks.choice("window", window, WINDOWS)
        self._detector = Detector(checks.integer("max_targets", max_targets, 1, 32))
        self._effort = HURRIED_EFFORT if hurry else EFFORT
        self.tracker = Tracker()
        self._tracks: tuple[Track, ...] = ()
        self._next_frame = 0
        self._draw: Callable[[], Maps] | None = None

    @property
    def maps(self) -> Maps | None:
        """The maps of the last interval in which anything was heard, drawn when first asked for."""
        draw = self._draw
        return draw() if draw else None

    def process(self, sent: ArrayLike, echo: ArrayLike) -> Report:
        """Report on the next interval: whole frames, [n_tx, sample] and [n_radar_rx, sample]."""
        w, sent, echo = self.waveform, np.asarray(sent), np.asarray(echo)
        length = sent.shape[-1] if sent.ndim else 0
        shapes = (w.n_tx, length), (w.n_radar_rx, length)
        if (sent.shape, echo.shape) != shapes or length == 0 or length % w.frame_len:
            raise ValueError(
                f"sent and echo must be [{w.n_tx}, n] and [{w.n_radar_rx}, n], with n a multiple "
                f"of {w.frame_len}, got shapes {sent.shape} and {echo.shape}"
            )
        return self.process_cells(native.Cells(self._layout, sent, echo, self._next_frame))

    def process_cells(self, cells: native.Cells) -> Report:
        """Report on an interval that is already demodulated."""
        w = self.waveform
        self._next_frame = cells.first_frame + cells.n_frames
        time_s = (cells.first_frame + cells.n_frames / 2) * w.frame_s
        grid, threshold = _grid(w, cells.n_frames, self._window, self._rate)
        terms = None if self.remove_clutter else self._leakage_terms
        interval = Interval(grid.geometry, cells, terms, self._effort)

        detections, noise_var = [], math.nan
        if interval.sounding_freedom >= MIN_FREEDOM:
            expected = self.tracker.expected(time_s)
            finding = self._detector.detect(interval, grid, threshold, expected)
            detections, noise_var = _describe(interval, finding), finding.noise_var
            self._keep_for_maps(interval, grid, finding)
        if interval.anything_sent:
            verified = [each for each in detections if each.verified]
            self._tracks = self.tracker.update(
                time_s, verified, grid.geometry, _db(SURE * threshold)
            )
        return Report(
            first_frame=cells.first_frame,
            n_frames=cells.n_frames,
            time_s=time_s,
            symbols_used=interval.n_cells // w.n_subcarriers,
            noise_var=noise_var,
            detections=tuple(detections),
            tracks=self._tracks,
            covariance=interval.payload_covariance,
            payload_symbols=interval.payload_symbols,
            spacing=w.spacing,
        )

    def _keep_for_maps(self, interval: Interval, grid: Grid, finding: Finding) -> None:
        w, geometry, window = self.waveform, grid.geometry, self._window
        still = still_model(geometry, finding.fit.still)
        sounding, _ = interval.cells.sound_residual(still, w.sounding.start, w.sounding.stop)
        gain = sounding_gain(grid, interval, finding.noise_var)
        points = finding.fit.points

        @functools.cache
        def draw() -> Maps:
            ranges = geometry.principal(points)[:, RANGE]
            farthest_m = 1.1 * ranges.max(initial=geometry.limits.prefix_range_m)
            return draw_maps(_drawn_grid(geometry, window), sounding, gain, farthest_m)

        self._draw = draw


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-300))


def _describe(interval: Interval, finding: Finding) -> list[Detection]:
    geometry, fit, noise_var = interval.geometry, finding.fit, finding.noise_var
    w = geometry.waveform

    def detection(point: np.ndarray, power: float, variance: np.ndarray) -> Detection:
        range_m, speed_mps, sine = geometry.principal(point).tolist()
        angle_deg = math.degrees(math.asin(sine))
        toward = geometry.tx_weights(point[SINE, None])[0]
        snr = power * (toward @ interval.covariance @ toward.conj()).real / noise_var
        bound = np.sqrt(np.abs(variance) * noise_var).tolist()
        verified = not math.isnan(bound[RANGE])
        # The paper's bound is the receive array's share alone: 1 / (2 N snr ‖ḃ‖²).
        information = 2 * interval.n_cells * snr * float(geometry.rx_phase @ geometry.rx_phase)
        simplified = 1 / math.sqrt(information) if information > 0 else math.inf
        degrees_per_sine = math.degrees(1 / math.cos(math.asin(sine)))
        return Detection(
            range_m=range_m,
            speed_mps=speed_mps,
            angle_deg=angle_deg,
            snr_db=_db(snr),
            integrated_snr_db=_db(snr * interval.n_cells * w.n_radar_rx),
            crb_deg=bound[SINE] * degrees_per_sine,
            simplified_crb_deg=simplified * degrees_per_sine if verified else math.nan,
            crb_range_m=bound[RANGE],
            crb_speed_mps=bound[SPEED],
            verified=verified,
        )

    found = list(map(detection, fit.points, fit.power, fit.variance))
    found += [detection(p.point, p.power, np.full(3, np.nan)) for p in finding.unverified]
    return sorted(found, key=lambda each: (not each.verified, -each.snr_db))
