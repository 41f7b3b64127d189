import shutil

import pandas as pd
import pytest
import torch
from helpers import ROOT, assert_refused, ecgnet, evaluate, python, read_json, write_physionet


def tampered(run, file, change):
    content = torch.load(run / "checkpoints/best.ckpt", weights_only=True)
    change(content["ecgnet"])
    torch.save(content, file)
    return file


def test_a_moved_run_gives_the_same_figures_and_is_left_alone(finished_run, tmp_path):
    moved = shutil.copytree(finished_run, tmp_path / "moved")
    before = sorted(moved.rglob("*"))
    result = ecgnet("evaluate", "run=moved", "threads=1")
    assert result.code == 0, result.err
    (again,) = (tmp_path / "outputs").iterdir()
    for part in ("val", "test"):
        assert read_json(again / "metrics.json")[part] == read_json(moved / "metrics.json")[part]
    assert (again / "predictions.csv").read_text() == (moved / "predictions.csv").read_text()
    assert_refused(evaluate(moved, moved), "different config")
    assert sorted(moved.rglob("*")) == before


@pytest.mark.slow
def test_the_script_gives_the_runs_predictions_in_a_new_process(finished_run, tmp_path):
    result = python(ROOT / "evaluate.py", f"run={finished_run}", "threads=1", "hydra.run.dir=again")
    assert result.code == 0, result.err
    assert (tmp_path / "again/predictions.csv").read_text() == (finished_run / "predictions.csv").read_text()


def test_a_lone_checkpoint_is_enough_and_the_batch_does_not_matter(finished_run, tmp_path):
    shutil.copy(finished_run / "checkpoints/best.ckpt", "lone.ckpt")
    assert evaluate("lone.ckpt", tmp_path / "again", "data.batch_size=5").code == 0
    tables = [pd.read_csv(folder / "predictions.csv") for folder in (tmp_path / "again", finished_run)]
    pd.testing.assert_frame_equal(*tables, atol=1e-5)


def test_other_data_with_some_of_the_classes(finished_run, tmp_path):
    root = write_physionet(tmp_path / "physionet", 40)
    result = evaluate(
        finished_run, tmp_path / "out", "data=physionet2017", f"data.root={root}", "data.classes=[af,noisy]"
    )
    assert result.code == 0, result.err
    table = pd.read_csv(tmp_path / "out/predictions.csv")
    assert table.label.tolist() == [{2: "af", 0: "noisy"}[int(name[1:]) % 4] for name in table.record]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("data.fold=1", ["took part in this run's training", "sim000"]),
        ("data=mitbih", ["classifies records"]),
        ("data.window_s=3", ["data.window_s is fixed"]),
        ("data.rot=x", ["Did you mean root?"]),
        ("model=bilstm", ["model cannot be set"]),
        ("run=nowhere", ["no checkpoint at nowhere"]),
        ("run=null", ["run is not set"]),
    ],
)
def test_refusals(finished_run, tmp_path, override, words):
    assert_refused(evaluate(finished_run, tmp_path / "out", override), *words)
    assert not (tmp_path / "out").exists()


class Payload:
    def __reduce__(self):
        return open, ("ran", "w")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda card: card.update(extra=Payload()), "not an ecgnet checkpoint"),
        (lambda card: card["blueprint"].update(model={"_target_": "marker.Model"}), "trust=true"),
        (lambda card: card["config"].update(data={"_target_": "marker.Data"}), "trust=true"),
        (
            lambda card: card["blueprint"].update(encoding={"_target_": "ecgnet.io.atomic.os.system"}),
            "not a class of ecgnet",
        ),
        (
            lambda card: card["config"]["data"].update(fold="${oc.env:HOME}"),
            "data.fold=${oc.env:HOME} is not valid",
        ),
        (lambda card: card.update(format_version=2), "Upgrade ecgnet"),
    ],
)
def test_a_checkpoint_runs_no_code(finished_run, tmp_path, monkeypatch, change, message):
    (tmp_path / "marker.py").write_text("open('ran', 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    assert_refused(evaluate(tampered(finished_run, tmp_path / "x.ckpt", change), tmp_path / "out"), message)
    assert not (tmp_path / "ran").exists()


def test_a_cut_checkpoint_is_named(finished_run, tmp_path):
    (tmp_path / "cut.ckpt").write_bytes((finished_run / "checkpoints/best.ckpt").read_bytes()[:3000])
    assert_refused(evaluate("cut.ckpt", tmp_path / "out"), "cut.ckpt is damaged")
