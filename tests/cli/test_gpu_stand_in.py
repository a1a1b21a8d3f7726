"""`jteamfp gpu`, with the CPU standing in for a GPU."""

import pytest

import jteamfp as jt
from jteamfp.cli import gpu, main
from jteamfp.sweep import task
from tests import examples
from tests.support.machines import PretendedGpu

QUICKLY = ["gpu", "--widths", "8", "--seconds", "1e-9"]


@pytest.fixture(autouse=True)
def pretended_gpu(monkeypatch):
    PretendedGpu(monkeypatch)


def test_the_gpu_command_reports_speeds_and_wrong_answers(monkeypatch, capsys):
    small_case = gpu.Case(examples.small(), jt.TeamFP(tau=0.5), 50_000)
    monkeypatch.setattr(gpu, "cases", lambda: {"dense": small_case})
    assert main(QUICKLY) == 0
    out = capsys.readouterr().out
    assert out.count(", right") == 2
    assert "trial-steps a second" in out
    assert " wins " in out

    run = task.run

    def reversed_on_the_gpu(work):
        outcome = run(work)
        if work.device != "gpu":
            return outcome
        return outcome._replace(beliefs=outcome.beliefs[:, ::-1])

    monkeypatch.setattr(task, "run", reversed_on_the_gpu)
    assert main(QUICKLY) == 1
    assert "wrong answers: dense on the GPU;" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("kind", examples.kinds())
def test_the_gpu_commands_own_games_reach_their_limits(kind):
    _, judgement = gpu.judged(gpu.cases()[kind], "gpu")
    assert judgement == "right"
