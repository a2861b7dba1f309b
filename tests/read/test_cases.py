"""Small inputs as GIS and routing tools write them, each with its right answer.

Where `or` is filled in, a warning or a refusal is the right outcome.
"""

import csv
import json
import re
import sys
from pathlib import Path

import pytest

import mpif
from mpif import _cli
from mpif._cli import single

CASES = Path(__file__).parent / "cases"
ANSWERS = list(csv.DictReader((CASES / "answers.csv").read_text().splitlines()))
WARNINGS = {
    "xy-degrees": "look like degrees.*--crs EPSG:4326",
    "swapped-in-one-file": "seem to be swapped",
    "visibility-matrix": "all 0 or 1",
    "id-spelt-twice": "'Depot' and 'DEPOT'",
}
HARMLESS_WARNINGS = {"wkt": "WKT has no CRS"}


@pytest.fixture
def solve(monkeypatch, capsys):
    monkeypatch.setattr(single.signal, "signal", lambda *arguments: None)

    def solve(case, arguments):
        monkeypatch.chdir(CASES / case)
        monkeypatch.setattr(sys, "argv", ["mpif", "solve", *arguments.split(), "--json"])
        code, (out, err) = _cli._run(), capsys.readouterr()
        return json.loads(out) if code == 0 else err

    return solve


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["case"])
def test_case(answer, solve):
    case, result = answer["case"], solve(answer["case"], answer["arguments"])
    if case == "excel-formulas":
        assert "row 2, column 's1': this formula has no saved value" in result
        return
    assert isinstance(result, dict), result
    if case in WARNINGS or case in HARMLESS_WARNINGS:
        (warning,) = result["warnings"]
        assert re.search((WARNINGS | HARMLESS_WARNINGS)[case], warning)
    else:
        assert result["warnings"] == []
    if case not in WARNINGS:
        assert (result["status"], result["objective"]) == (
            "optimal",
            pytest.approx(float(answer["objective"]), rel=5e-3),
        )
        assert answer["sites"] in ("", "|".join(result["sites"]))


def test_the_flag_in_a_warning_gives_the_right_answer(solve):
    result = solve("xy-degrees", "p.csv -p 1 --crs EPSG:4326")
    assert (result["objective"], result["sites"], result["warnings"]) == (pytest.approx(144.957, abs=1e-3), ["B"], [])
    assert solve("xy-degrees", "p.csv -p 1 --crs none")["warnings"] == []
    assert "--column demand=POP2020" in solve("points-as-matrix", "p.csv -p 1")["warnings"][0]


def test_brighton(data):
    folder = data / "brighton"
    inputs = {"sites": folder / "brighton_sites.geojson", "distances": folder / "brighton_travel_matrix_driving.csv"}
    result = mpif.solve(mpif.read(folder / "brighton_demand.csv", **inputs, p=3))
    assert (result.objective, result.warnings) == (pytest.approx(106_219_187.05, abs=0.005), ())
