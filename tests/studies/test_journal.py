from gnuradio.dfrc.studies.sweep.journal import open_journal


def test_a_last_line_that_an_editor_left_open_is_kept(tmp_path):
    path = tmp_path / "trials.jsonl"
    for point in (0, 1):
        with open_journal(path, {}) as journal:
            journal.add(point, {0: {"rate": 1.5}})
        path.write_text(path.read_text().rstrip())
    with open_journal(path, {}) as journal:
        assert journal.trials == {0: {0: {"rate": 1.5}}, 1: {0: {"rate": 1.5}}}
