"""The check that `make test-figures` relies on can fail."""

import sys

import pytest

from experiments.figures import __main__ as figures

HEADER = "integral,n,method,status,true_error,reported_error,seconds\n"


@pytest.mark.parametrize(
    ("line", "exit_code"),
    [
        ("auto,SUCCESS,1e-15,1e-14", 0),
        ("auto,SUCCESS,1e-13,1e-14", 1),
        ("auto,SUCCESS,,1e-14", 1),
        ("auto,ROUNDOFF,1e-13,1e-14", 0),
        ("paper,SUCCESS,1e-13,1e-14", 0),
    ],
)
def test_only_an_understated_success_of_auto_fails_the_run(line, exit_code, tmp_path, monkeypatch):
    (tmp_path / "fig08.csv").write_text(f"{HEADER}I18,10,auto,SUCCESS,1e-16,1e-14,1e-3\nI18,100,{line},1e-3\n")
    monkeypatch.setattr(sys, "argv", ["figures", "fig08", "--redraw", "--output", str(tmp_path)])
    assert figures.main() == exit_code
    assert (tmp_path / "fig08.png").is_file()
