import json
from dataclasses import replace

import pytest

import model
from fitting.report.paper.write import FILE_NAMES
from model.paper import planned_runs, reproduction


@pytest.mark.slow
def test_the_paper_command_draws_and_judges_even_runs_that_are_far_too_short(command, tmp_path, monkeypatch):
    def small_system(box, gamma, eta):
        return model.Parameters(125, box / 4, 2, 0.1, gamma, eta)

    monkeypatch.setattr(planned_runs, "_system", small_system)
    monkeypatch.setattr(
        planned_runs, "QUICK", replace(planned_runs.QUICK, burn_in=0, steps=101, bistable_steps=300)
    )
    monkeypatch.setattr(reproduction, "_CHECKED_FRAMES", 2)
    (tmp_path / "report.html").write_text("mine")
    outcome = command("paper", "--out", tmp_path, "--jobs", 1, "--json")
    assert outcome.status == 0
    verdicts = {claim["claim"]: claim["verdict"] for claim in json.loads(outcome.out)["claims"]}
    assert verdicts["Switching is rarer with variable speed"] == "undecided"
    assert verdicts["The density equation holds in disorder at γ = 0"] == "agrees"
    assert verdicts["The density equation holds in disorder at γ = 6"] == "disagrees"
    for suffix in ("png", "pdf", "csv"):
        assert {path.stem for path in tmp_path.glob(f"figures/*.{suffix}")} == {
            f"paper_fig{n}" for n in range(2, 10)
        }
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 8
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*.*")}
    assert {name for name in written if not name.startswith("runs/")} == {*FILE_NAMES, "report.kept-1.html"}
