import json
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, TINY, assert_refused, assert_same_result, ecgnet, interrupt, read_json, sweep, train


def rates(folder):
    return [row["lr"] for row in read_json(Path(folder, "history.json"))["epochs"]]


def test_a_finished_run_gets_a_new_cycle_and_keeps_its_earlier_results(finished_run, monkeypatch):
    folder, longer = shutil.copytree(finished_run, Path("run")), [*TINY, "trainer.max_epochs=8"]
    result = train(folder, *longer)
    assert "a new one spans the added epochs" in result.err
    assert "Epoch 4/" not in result.err
    assert rates(folder) == pytest.approx(2 * rates(finished_run))
    assert_same_result(folder / "after_4_epochs", finished_run)
    assert "already finished" in train(folder, *longer).err
    assert len(json.loads(ecgnet("compare", folder, "--format", "json").out)) == 2
    assert_refused(train(folder, *TINY, "trainer.max_epochs=6"), "trainer.max_epochs was 8, now 6")

    broken = shutil.copytree(finished_run, Path("broken"))
    for step in (30, 45):  # before the first added epoch has ended, and after it
        interrupt(monkeypatch, broken, longer, step)
    assert_refused(train(broken, *TINY, "trainer.max_epochs=9"), "has not finished its 8 epochs")
    assert train(broken, *longer).code == 0
    assert_same_result(broken, folder)


def test_a_schedule_of_no_fixed_length_goes_on_as_if_the_run_had_been_that_long():
    settings = [*TINY, "scheduler=step", "scheduler.step_size=1", "calibrate=true", "logger=none"]
    sweep("jobs", *settings, "seed=0,1")
    assert "goes on from where it was" in sweep("jobs", *settings, "seed=0,1", "trainer.max_epochs=3").err
    train("whole", *settings, "trainer.max_epochs=3")
    assert_same_result(Path("jobs/seed-0"), Path("whole"))


def test_a_run_that_something_else_ended_is_pointed_to_fine_tuning():
    train("run", *TINY, "trainer.max_steps=3")
    assert_refused(train("run", *TINY, "trainer.max_steps=3", "trainer.max_epochs=5"), "init=")
    assert Path("run/metrics.json").exists()


@pytest.mark.parametrize("name", ["rhythm", "picture"])
def test_a_released_run_can_be_lengthened(name):
    released = ROOT / "tests/fixtures/released"
    folder = shutil.copytree(released / name, Path("run"))
    result = train(folder, *read_json(released / "runs.json")[name]["overrides"].split(), "trainer.max_epochs=5")
    assert result.code == 0, result.err
    assert rates(folder)[:-1] == rates(released / name)
