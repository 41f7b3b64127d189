import json
import shutil
from pathlib import Path

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from helpers import assert_refused, assert_same_result, ecgnet, interrupt, read_json, train
from sklearn.metrics import f1_score, roc_auc_score
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from twelve_leads import LEADS, SMALL, record, write_folder, write_record

from ecgnet import EcgnetError, build, load
from ecgnet.config import group_choices
from ecgnet.inference.explain import explain
from ecgnet.inference.lead_paper import lay_out
from ecgnet.inference.paper import draw

CLASSES = ["AXIS", "TALL"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return ["experiment=ptbxl_part", f"data.root={write_folder(tmp_path_factory.mktemp('twelve'))}"]


@pytest.fixture(scope="module")
def run(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("runs") / "twelve"
    result = train(folder, *data, *SMALL, "trainer.max_epochs=3", "data.epoch_size=480", "calibrate=true")
    assert result.code == 0, result.err
    assert "the mean AUROC of 2 classes" in result.out
    return folder


def predictions(folder):
    table = pd.read_csv(folder / "predictions.csv", keep_default_na=False)
    label, predicted = (
        table[name].str.get_dummies(";").reindex(columns=CLASSES, fill_value=0) for name in ("label", "predicted")
    )
    return table, label.to_numpy(), predicted.to_numpy(), table[["p_AXIS", "p_TALL"]].to_numpy()


def test_a_run_learns_voltage_and_axis_and_its_files_agree(run):
    test, (table, label, predicted, probabilities) = read_json(run / "metrics.json")["test"], predictions(run)
    assert set(table["label"]) == {"", "AXIS", "TALL", "AXIS;TALL"}
    assert test["score"] == pytest.approx(roc_auc_score(label, probabilities)) and test["score"] > 0.95
    assert test["macro_f1"] == pytest.approx(f1_score(label, predicted, average="macro"))
    thresholds = [test["per_class"][name]["threshold"] for name in CLASSES]
    assert 0.5 not in thresholds and np.array_equal(predicted, probabilities >= thresholds)
    tags = EventAccumulator(str(next(run.rglob("events.out*")).parent)).Reload().Tags()
    assert {"val/score", "val_auroc/TALL"} <= set(tags["scalars"])
    assert {"figures/confusion_matrix", "figures/val_inputs"} <= set(tags["images"])


def test_evaluate_and_predict_repeat_the_run(run, data, tmp_path):
    assert ecgnet("evaluate", f"run={run}", f"hydra.run.dir={tmp_path / 'again'}").code == 0
    table, _, predicted, probabilities = predictions(run)
    assert np.array_equal(predictions(tmp_path / "again")[2], predicted)
    files = [Path(data[1].partition("=")[2], f"{name}.hea") for name in table["record"]]
    found = json.loads(ecgnet("predict", *files, "--run", run, "--format", "json").out)
    assert [each["label"] for each in found] == list(table["predicted"])
    assert [";".join(each["labels"]) for each in found] == list(table["predicted"])
    np.testing.assert_allclose([list(each["probabilities"].values()) for each in found], probabilities, atol=1e-4)
    result = ecgnet("predict", files[list(table["predicted"]).index("")], "--run", run)
    assert result.code == 0 and ": no label (" in result.out


def test_prediction_needs_the_models_leads_and_known_units(run, tmp_path):
    model, signal = load(run), record(3)
    expected = model.predict(write_record(tmp_path / "whole", signal))
    assert expected.labels == CLASSES
    unnamed = model.predict(1000 * signal, fs=100, units="uV")
    assert unnamed.probabilities == pytest.approx(expected.probabilities, abs=1e-3)
    assert "taken to be I, II, III" in unnamed.notes[0]
    with pytest.raises(EcgnetError, match=r"no stated units.*--units"):
        model.predict(signal, fs=100)
    other = write_record(tmp_path / "other", signal, leads=[*LEADS[:11], "V7"])
    assert_refused(ecgnet("predict", other, "--run", run), "has no lead V6")
    np.save("plain.npy", signal)
    assert ": AXIS;TALL (" in ecgnet("predict", "plain.npy", "--fs", 100, "--units", "mV", "--run", run).out


def test_explain_draws_the_leads_apart_and_finds_the_one_that_matters(run, tmp_path):
    model, file = load(run), write_record(tmp_path / "both", record(3))
    for target, lead in (("AXIS", "aVF"), ("TALL", "V5")):
        explanation = explain(model, model.open(file, None, None), target=target)
        assert explanation.leads[explanation.lead_evidence.max(1).argmax()] == lead
    first_row = [LEADS[cell.lead] for cell in lay_out(explanation).cells if cell.row == 0]
    assert first_row == ["I", "aVR", "V1", "V4"]
    assert [text.get_text() for text in draw(explanation, "both").axes[0].texts] == LEADS
    assert ecgnet("explain", file, "--run", run).code == 0 and Path("both.explained.png").is_file()


@pytest.mark.slow
def test_the_export_gives_each_class_its_own_probability_and_threshold(run):
    assert ecgnet("export", run, "--output", "exported").code == 0
    description = read_json("exported/model.json")
    assert description["leads"] == LEADS
    signals = torch.tensor(np.array([record(3)[:, :250], record(2)[:, :250]]), dtype=torch.float32)
    probabilities = torch.export.load("exported/model.pt2").module()(signals).detach().numpy()
    assert (probabilities >= description["thresholds"]).tolist() == [[True, True], [False, False]]


def test_compare_ranks_lead_sets_on_one_test_set(run, data, tmp_path):
    shutil.copytree(run, tmp_path / "sweep" / "twelve")
    for seed in (0, 1):  # Leads I and II show neither label.
        overrides = ["data.leads=2", "trainer.max_epochs=1", "logger=none", f"seed={seed}"]
        assert train(tmp_path / "sweep" / str(seed), *data, *SMALL, *overrides).code == 0
    first, second = json.loads(ecgnet("compare", "sweep", "--format", "json", "--ensemble").out)
    assert (first["section"], second["section"]) == (1, 1)
    assert second["difference"] == pytest.approx(second["test_score"] - first["test_score"])
    assert second["difference"] < -0.2 and second["p_value"] < 0.3  # Six patients and two seeds can show little more.
    _, label, _, one = predictions(tmp_path / "sweep" / "0")
    two = predictions(tmp_path / "sweep" / "1")[3]
    by_class = (roc_auc_score(label, one, average=None) + roc_auc_score(label, two, average=None)) / 2
    assert list(second["auroc"].values()) == pytest.approx(by_class)
    assert second["pooled_score"] == pytest.approx(second["test_score"])
    assert second["ensemble_score"] == pytest.approx(roc_auc_score(label, one + two))
    assert "AUROC TALL" in ecgnet("compare", "sweep", "--html", "page.html").out
    assert "False alarm" in Path("page.html").read_text()
    assert "auroc_TALL" in ecgnet("compare", "sweep", "--format", "csv").out


def test_fine_tuning_takes_the_leads_of_the_run(run, data):
    module, datamodule = build("data=folder", data[1], f"init={run}")
    assert datamodule.channels == 12
    torch.testing.assert_close(module.classifier.state_dict(), load(run).classifier.state_dict())
    module, datamodule = build(*data, "init=bundled_v1")
    assert (datamodule.channels, datamodule.fs, module.classifier.task.classes) == (1, 150, ("AXIS", "TALL"))


def test_a_run_of_one_label_is_not_scored_on_several(data):
    assert_refused(ecgnet("evaluate", "run=bundled_v1", "data=folder", data[1]), "several labels a record")


def test_a_cut_off_run_continues_to_the_same_result(data, tmp_path, monkeypatch):
    overrides = [*data, *SMALL, "trainer.max_epochs=2", "loss.asymmetric=true", "logger=none"]
    assert train(tmp_path / "whole", *overrides).code == 0
    interrupt(monkeypatch, tmp_path / "cut", overrides, step=4)
    assert "Continuing after epoch 1" in train(tmp_path / "cut", *overrides).err
    assert_same_result(tmp_path / "whole", tmp_path / "cut")


def test_a_run_from_before_the_setting_keeps_its_joined_classes(data, tmp_path):
    Path("joined.csv").write_text("".join(f"r{number:02d},{['MI', 'MI;CD'][number % 2]}\n" for number in range(60)))
    overrides = ["data=folder", data[1], "data.labels=joined.csv", *SMALL, "logger=none"]
    assert train(tmp_path / "old", *overrides, "trainer.max_epochs=1", "data.multi_label=false").code == 0
    config = yaml.safe_load(Path("old/config.yaml").read_text())
    del config["data"]["multi_label"]
    Path("old/config.yaml").write_text(yaml.safe_dump(config))
    assert train(tmp_path / "old", *overrides, "trainer.max_epochs=2").code == 0
    assert read_json("old/metrics.json")["classes"] == ["MI", "MI;CD"]


FAMILIES = [f"model={name}" for name in ("small_cnn", "resnet2d", "bilstm", "cnn_lstm")]


@pytest.mark.parametrize("choice", FAMILIES + [f"encoding={name}" for name in group_choices()["encoding"]])
def test_every_family_and_encoding_takes_twelve_leads(data, choice):
    module, datamodule = build(*data, choice, "data.batch_size=2")
    batch = next(iter(datamodule.train_dataloader()))
    signal = batch["signal"]
    assert module.eval()(signal).shape == (2, 2)
    assert not torch.equal(module(signal), module(torch.cat([signal[:, :11], signal[:, 11:].flip(0)], dim=1)))


def test_a_plain_trainer_fits_and_its_checkpoint_loads(data, tmp_path):
    module, datamodule = build(*data, *SMALL[:3])
    trainer = lightning.Trainer(max_epochs=1, logger=False, enable_progress_bar=False, accelerator="cpu")
    trainer.fit(module, datamodule)
    assert 0 <= trainer.test(module, datamodule, verbose=False)[0]["test_auroc/AXIS"] <= 1
    found = load(trainer.checkpoint_callback.best_model_path).predict(record(3), fs=100, units="mV")
    assert found.labels == [name for name, probability in found.probabilities.items() if probability >= 0.5]
