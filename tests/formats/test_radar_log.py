import json

import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.formats.radar_log import SUFFIXES, RadarLog, read_radar_log
from gnuradio.dfrc.radar.processor import Radar
from hypothesis import given
from hypothesis import strategies as st

from echoes import Point, record
from support import ROOT

pytestmark = pytest.mark.parametrize("suffix", SUFFIXES)


def test_what_is_written_is_read_back(suffix, tmp_path):
    w, rng, path = Waveform(payload_symbols=4), np.random.default_rng(0), tmp_path / f"log{suffix}"
    radar = Radar(w)
    reports = [radar.process(*record(w, rng, 2, points)) for points in ([], [Point(40, 3, 10, 9)])]
    log = RadarLog(path)
    assert read_radar_log(path) == []
    for report in reports:
        log.write(report)

    empty, detection, track = read_radar_log(path)
    assert (empty["kind"], empty["noise_var"], empty["range_m"]) == (
        "empty",
        reports[0].noise_var,
        None,
    )
    assert vars(reports[1].detections[0]).items() <= detection.items()
    assert (track["first_frame"], track["id"], track["scatter_deg"]) == (2, 1, None)
    assert "nan" not in path.read_text().lower()


def test_version_1_still_opens(suffix):
    detection, track = read_radar_log(ROOT / "tests" / "data" / f"radar_log_v1{suffix}")
    assert (detection["kind"], detection["verified"], track["id"]) == ("detection", True, 1)
    assert track["angle_deg"] == pytest.approx(25, abs=0.5)
    assert (track["version"], track["moving"], track["sigma_deg"] > 0) == (1, None, True)


def test_a_newer_version_is_refused(suffix, tmp_path):
    path = tmp_path / f"log{suffix}"
    newer = {"version": 3, "kind": "empty"}
    path.write_text("version,kind\n3,empty\n" if suffix == ".csv" else json.dumps(newer))
    with pytest.raises(ValueError, match=r"version .* got 3"):
        read_radar_log(path)


@given(cut=st.integers(0, 900), junk=st.binary(max_size=8))
def test_a_damaged_log_reads_or_is_refused_by_name(suffix, tmp_path, cut, junk):
    whole = (ROOT / "tests" / "data" / f"radar_log_v1{suffix}").read_bytes()
    path = tmp_path / f"log{suffix}"
    path.write_bytes(whole[:cut] + junk)
    try:
        assert len(read_radar_log(path)) <= 2
    except ValueError as error:
        assert path.name in str(error)
