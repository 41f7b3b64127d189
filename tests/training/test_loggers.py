import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import TINY, assert_refused, interrupt, read_json, sweep, train
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ecgnet
from ecgnet.training.mlflow_logger import mlflow_key


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    sweep(folder, *TINY, "optimizer.lr=0.001,0.01", "trainer.log_every_n_steps=1")
    return folder / "optimizer.lr-0.01"


@pytest.fixture(scope="module")
def events(job):
    return EventAccumulator(str(job)).Reload()


def test_the_curves_hold_the_history(job, events):
    epochs = read_json(job / "history.json")["epochs"]
    for tag in ("val/loss", "val/score"):
        expected = [(row["epoch"], pytest.approx(row[tag.replace("/", "_")])) for row in epochs]
        assert [(point.step, point.value) for point in events.Scalars(tag)] == expected
    losses, rates = (events.Scalars(f"train/{name}") for name in ("loss", "learning_rate"))
    assert [point.step for point in losses] == list(range(14))
    assert sum(point.value for point in losses[7:]) / 7 == pytest.approx(epochs[1]["train_loss"])
    assert [point.value for point in rates[6::7]] == pytest.approx([row["lr"] for row in epochs])
    assert events.Scalars("val_f1/af")[-1].value == pytest.approx(epochs[-1]["val_f1"]["af"])
    groups = {tag.partition("/")[0] for kind in ("scalars", "images") for tag in events.Tags()[kind]}
    assert groups == {"train", "val", "val_f1", "test", "test_f1", "speed", "figures", "hparam"}


def test_the_final_scores_are_logged_once(job, events):
    metrics = read_json(job / "metrics.json")
    expected = {f"test/{name}": metrics["test"][name] for name in ("score", "accuracy", "macro_f1")}
    expected |= {f"hparam/{split}_score": metrics[split]["score"] for split in ("val", "test")}
    for tag, value in expected.items():
        assert [point.value for point in events.Scalars(tag)] == [pytest.approx(value)]


def test_pictures_curves_and_the_config_are_there(events):
    assert {tag.removeprefix("figures/") for tag in events.Tags()["images"]} == {
        *("confusion_matrix", "roc", "precision_recall", "val_inputs", "val_confident_mistakes"),
        *("model_filters", "model_first_feature_maps", "model_last_feature_maps"),
    }
    for tag in events.Tags()["images"]:
        (logged,) = events.Images(tag)
        picture = Image.open(io.BytesIO(logged.encoded_image_string))
        assert picture.size == (logged.width, logged.height)
        assert picture.convert("L").getextrema()[0] < 50
    assert len(events.PluginTagToContent("pr_curves")) == 4
    assert b"lr: 0.01" in events.Tensors("config/text_summary")[0].tensor_proto.string_val[0]
    assert b"Test score" in events.Tensors("results/text_summary")[0].tensor_proto.string_val[0]


def test_a_list_of_loggers_and_none_and_a_run_may_change_them(monkeypatch):
    interrupt(monkeypatch, "run", [*TINY, "logger=none"], step=9)
    assert not list(Path("run").glob("events.*"))
    assert train("run", *TINY, "logger=[csv,tensorboard]").code == 0
    table, metrics = pd.read_csv("run/csv/version_0/metrics.csv"), read_json("run/metrics.json")
    assert table["test/score"].dropna().tolist() == [pytest.approx(metrics["test"]["score"])]
    assert EventAccumulator("run").Reload().Scalars("val/score")[0].step == 2


@pytest.mark.draws
@pytest.mark.slow
def test_mlflow_gets_a_run_for_each_job(monkeypatch):
    import mlflow

    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    assert sweep("jobs", *TINY, "logger=mlflow", "seed=0,1").code == 0
    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([client.get_experiment_by_name("ecgnet").experiment_id])
    assert sorted((run.info.run_name, run.data.params["seed"], run.info.status) for run in runs) == [
        ("seed-0", "0", "FINISHED"),
        ("seed-1", "1", "FINISHED"),
    ]
    for run in runs:
        expected = read_json(f"jobs/{run.info.run_name}/metrics.json")["test"]["score"]
        assert run.data.metrics["test/score"] == pytest.approx(expected)
        assert len(client.get_metric_history(run.info.run_id, "val/loss")) == 2
        assert len(client.list_artifacts(run.info.run_id, "figures")) == 8


def offline_records(file):
    """W&B's log is in LevelDB's format: blocks of 32 KiB, with a header of 7 bytes before each piece of a record."""
    from wandb.proto.wandb_internal_pb2 import Record

    content, at, record = file.read_bytes(), 7, b""
    while at + 7 <= len(content):
        if (left := -at % 32768) and left < 7:
            at += left
            continue
        size, kind = int.from_bytes(content[at + 4 : at + 6], "little"), content[at + 6]
        record, at = record + content[at + 7 : at + 7 + size], at + 7 + size
        if kind in (1, 4):  # whole, or the last piece
            yield Record.FromString(record)
            record = b""


@pytest.mark.draws
@pytest.mark.slow
def test_weights_and_biases_gets_an_offline_run_for_each_job(offline_wandb):
    result = sweep("jobs", *TINY, "logger=wandb", "seed=0,1")
    assert result.code == 0, result.err
    for job in Path("jobs").glob("seed-*"):
        (file,) = job.glob("wandb/offline-run-*/*.wandb")
        items = [item for record in offline_records(file) for item in record.history.item]
        scores = [json.loads(item.value_json) for item in items if "test/score" in (item.key, *item.nested_key)]
        assert scores == [pytest.approx(read_json(job / "metrics.json")["test"]["score"])]
        assert len(list(file.parent.rglob("*.png"))) == 8


@pytest.fixture
def offline_wandb(monkeypatch, tmp_path):
    for name in ("WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
    yield
    sys.modules["wandb"].teardown()


ODD_CLASSES = ["~", "房颤", "ST+", "ST", "st", "/", "..", "a.b", "tilde"]


@pytest.mark.slow
def test_every_logger_keeps_each_class_apart_whatever_its_name(offline_wandb, monkeypatch):
    import mlflow

    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)  # which an earlier MLflow run in this process has set
    rng = np.random.default_rng(0)
    data = ecgnet.from_arrays(rng.normal(size=(180, 200)), ODD_CLASSES * 20, fs=100)
    settings = ["logger=[mlflow,csv,tensorboard,wandb]", "model.widths=[4]", "trainer.max_epochs=1", "threads=1"]
    ecgnet.train(*settings, data=data, folder="run")
    f1 = read_json("run/history.json")["epochs"][0]["val_f1"]
    assert sorted(f1) == sorted(ODD_CLASSES)
    names = {f"val_f1/{name}" for name in f1}

    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    (run,) = client.search_runs([client.get_experiment_by_name("ecgnet").experiment_id])
    stored = {key: value for key, value in run.data.metrics.items() if key.startswith("val_f1/")}
    assert len(stored) == len(f1)
    assert stored == pytest.approx({mlflow_key(f"val_f1/{name}"): value for name, value in f1.items()})
    assert {"val_f1/ST", "val_f1/房颤"} < stored.keys()

    assert names < set(pd.read_csv("run/csv/version_0/metrics.csv"))
    assert names < set(EventAccumulator("run").Reload().Tags()["scalars"])
    (file,) = Path("run").glob("wandb/offline-run-*/*.wandb")
    items = [item for record in offline_records(file) for item in record.history.item]
    assert names < {key for item in items for key in (item.key, *item.nested_key)}


def test_mlflow_accepts_every_key_and_no_two_are_alike():
    from mlflow.utils.validation import _validate_metric, _validate_param

    classes = [*ODD_CLASSES, "", ".", "a/", "a//b", "a/../b", "a:b", "\n", "\0", "+" * 99, "+" * 100, "x" * 300]
    names = [f"{group}{name}" for group in ("val_f1/", "class_offsets.") for name in classes]
    keys = [mlflow_key(name) for name in names]
    assert len(set(keys)) == len(names)
    for key in keys:
        _validate_metric(key, 0.5, 0, 0)
        _validate_param(key, "0.5")
        assert len(key) <= 250
    assert mlflow_key("val_f1/ST+").startswith("val_f1/ST plus sign ")


@pytest.mark.parametrize(("override", "extra"), [("logger", "wandb"), ("logger", "mlflow"), ("model", "timm")])
def test_a_missing_extra_is_named(override, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, extra, None)
    assert_refused(train("run", *TINY[:3], f"{override}={extra}"), f"pip install '.[{extra}]'")
