import copy
import csv
import json
import re

import numpy as np
import pytest
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.studies.paper import frontier, schemes
from gnuradio.dfrc.studies.paper.claims import claims
from gnuradio.dfrc.studies.paper.simulation import simulate

from support import ROOT, complex_normal


@pytest.fixture(scope="module")
def samples():
    return simulate(2, 0, workers=1)


@pytest.mark.parametrize(
    ("scheme", "rho", "rate", "ser"),
    [
        ("Strict", 0, 2.01, 0.620),
        ("ISI-min", 0.2, 15.08, 0.198),
        ("ISI-min", 0.6, 26.59, 0.023),
        ("AR-max", 0.1, 45.47, 0.016),
    ],
)
def test_agrees_with_an_independent_implementation(scheme, rho, rate, ser):
    rng = np.random.default_rng(0)
    outcomes = [schemes.run(scheme, H, rho, 20, rng) for H in complex_normal(rng, 60, 16, 10, 20)]
    assert np.mean([each.rate for each in outcomes]) == pytest.approx(rate, rel=0.02)
    assert np.mean([each.ser for each in outcomes]) == pytest.approx(ser, rel=0.1)


def test_no_scheme_passes_the_optimal_frontier(samples):
    curves = samples["frontier"]
    optimal, ar_max = curves[frontier.OPTIMAL_BOTH], curves[schemes.AR_MAX]
    assert np.all(optimal[:, 0] < ar_max[:, 0] + 1e-4) and np.all(
        optimal[:, 1] > ar_max[:, 1] - 1e-4
    )
    for index, (ceilings_db, best) in enumerate(curves[frontier.OPTIMAL_CRB]):
        for losses_db, rates in (curve[index] for curve in curves.values()):
            within = losses_db[:, None] <= ceilings_db
            assert np.all((rates[:, None] < best + 1e-3)[within])


def test_a_verdict_follows_the_measurement(samples):
    swapped = copy.deepcopy(samples)
    rates = swapped["rate_snr"]
    rates["AR-max"], rates["ISI-min"] = rates["ISI-min"], rates["AR-max"]
    changed = [
        a for a, b in zip(claims(samples), claims(swapped), strict=True) if a.holds != b.holds
    ]
    assert [(claim.figure, claim.holds) for claim in changed] == [("2", True), ("2", True)]


def test_the_manual_lists_every_claim(samples):
    listed = re.findall(
        r"^\| [\d, ]+ \| (.*?) \|.*\| (?:yes|\*\*no\*\*) \|$", manual(), re.MULTILINE
    )
    assert listed == [claim.text for claim in claims(samples)]


def manual():
    pages = "paper.md", "reference/paper-claims.md"
    return "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)


def test_the_command_writes_every_figure_whatever_the_workers(samples, tmp_path, capsys):
    assert main(["paper", "--trials", "2", "--workers", "2", "--json", "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["claims"] == [claim._asdict() for claim in claims(samples)]
    assert len(result["figures"]) == len(list(tmp_path.glob("*.png"))) == 12
    for picture in tmp_path.glob("*.png"):
        assert f"`{picture.stem}`" in manual()
        with picture.with_suffix(".csv").open(encoding="utf-8") as file:
            rows = list(csv.reader(file))[1:]
        mean, low, high = np.array([row[2:5] for row in rows], float).T
        assert np.all((low <= mean) & (mean <= high))
