import csv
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

each_format = pytest.mark.parametrize("suffix", SUFFIXES)


@each_format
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


@each_format
def test_version_1_still_opens(suffix):
    detection, track = read_radar_log(ROOT / "tests" / "data" / f"radar_log_v1{suffix}")
    assert (detection["kind"], detection["verified"], track["id"]) == ("detection", True, 1)
    assert track["angle_deg"] == pytest.approx(25, abs=0.5)
    assert (track["version"], track["moving"], track["sigma_deg"] > 0) == (1, None, True)


@each_format
def test_a_newer_version_is_refused(suffix, tmp_path):
    path = tmp_path / f"log{suffix}"
    newer = {"version": 3, "kind": "empty"}
    path.write_text("version,kind\n3,empty\n" if suffix == ".csv" else json.dumps(newer))
    with pytest.raises(ValueError, match=r"version .* got 3"):
        read_radar_log(path)


@each_format
@given(cut=st.integers(0, 900), junk=st.binary(max_size=8))
def test_a_damaged_log_reads_or_is_refused_by_name(suffix, tmp_path, cut, junk):
    whole = (ROOT / "tests" / "data" / f"radar_log_v1{suffix}").read_bytes()
    path = tmp_path / f"log{suffix}"
    path.write_bytes(whole[:cut] + junk)
    try:
        assert len(read_radar_log(path)) <= 2
    except ValueError as error:
        assert path.name in str(error)


@pytest.mark.parametrize(
    ("separator", "mark", "true"),
    [(";", ",", "WAHR"), ("\t", ",", "VRAI"), (",", ",", "VERO"), (",", ".", "1")],
)
def test_a_log_that_a_spreadsheet_saved_again(tmp_path, separator, mark, true):
    original = ROOT / "tests" / "data" / "radar_log_v1.csv"
    table = csv.reader(original.read_text().replace("True", true).splitlines())
    with (tmp_path / "log.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerows([["Run 3, 1.5 m high"], []])
        writer.writerows([cell.replace(".", mark) for cell in row] for row in table)
    assert read_radar_log(tmp_path / "log.csv") == read_radar_log(original)


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        ("2;track;0;32;0,0058;45,1;FALSCH", None),
        ("2;track;0;32;0.0058;45.1;FALSE", None),
        ("2;track;0;32;0,0058;45,1;EPÄTOSI", "line 2: moving must be True or False, got 'EPÄTOSI'"),
        ("2;track;1.000;32;0,0058;45,1;FALSCH", "no thousands separator"),
        ("2;track;0;32;0.0058;45.123.456;FALSCH", "line 2: range_m must be a finite number"),
        ("2;track;0;32;0,0058;4", "line 2 has 6 cells"),
    ],
)
def test_a_cell_is_read_as_it_is_meant_or_refused(tmp_path, row, outcome):
    path = tmp_path / "log.csv"
    path.write_text(f"version;kind;first_frame;n_frames;time_s;range_m;moving\n{row}\n")
    if outcome:
        with pytest.raises(ValueError, match=outcome):
            read_radar_log(path)
    else:
        (record,) = read_radar_log(path)
        assert record["moving"] is False and (record["time_s"], record["range_m"]) == (0.0058, 45.1)


def test_text_is_no_flag_in_json_either(tmp_path):
    record = {"version": 2, "kind": "track", "first_frame": 0, "n_frames": 1, "time_s": 0}
    (tmp_path / "log.jsonl").write_text(json.dumps(record | {"moving": "false"}))
    with pytest.raises(ValueError, match="line 1: moving must be True or False"):
        read_radar_log(tmp_path / "log.jsonl")
