"""`test=false`, `val_predictions.csv`, and limits on the validation."""

import pandas as pd
import pytest
from helpers import TINY, assert_refused, ecgnet, read_json, train
from sklearn.metrics import f1_score

from ecgnet.classifier import Classifier
from ecgnet.data.store import Store


def test_an_untested_run_never_reads_its_test_records_and_can_be_tested_later(finished_run, tmp_path, monkeypatch):
    read, windows = set(), Store.windows

    def noting(store, records, *arguments):
        read.update(store.names[record] for record in records)
        return windows(store, records, *arguments)

    monkeypatch.setattr(Store, "windows", noting)
    result = train("run", *TINY, "trainer.max_epochs=4", "test=false")
    assert "Validation score" in result.out
    assert "Test" not in result.out
    split, metrics = read_json("run/split.json"), read_json("run/metrics.json")
    assert read == {*split["train"], *split["val"]}
    assert "test" not in metrics
    assert not (tmp_path / "run/predictions.csv").exists()
    assert ecgnet("evaluate", "run=run", "threads=1", "hydra.run.dir=later").code == 0
    assert (tmp_path / "later/predictions.csv").read_text() == (finished_run / "predictions.csv").read_text()
    for folder in (tmp_path / "later", finished_run):
        assert (folder / "val_predictions.csv").read_text() == (tmp_path / "run/val_predictions.csv").read_text()


def test_the_validation_predictions_give_the_validation_score(finished_run):
    table = pd.read_csv(finished_run / "val_predictions.csv")
    assert list(table) == list(pd.read_csv(finished_run / "predictions.csv"))
    assert table.record.tolist() == read_json(finished_run / "split.json")["val"]
    expected = f1_score(table.label, table.predicted, labels=["normal", "af", "other"], average="macro")
    assert read_json(finished_run / "metrics.json")["val"]["score"] == pytest.approx(expected)


@pytest.mark.parametrize("kept_epoch_is_last", [True, False])
def test_a_limit_on_the_validation_also_holds_for_the_results(monkeypatch, kept_epoch_is_last):
    scored, probabilities = [], Classifier.probabilities
    monkeypatch.setattr(Classifier, "probabilities", lambda *given: scored.append(1) or probabilities(*given))
    monkeypatch.setattr("ecgnet.callbacks.History.kept_row", lambda history: history.rows[-kept_epoch_is_last])
    result = train("run", *TINY, "data.batch_size=4", "trainer.limit_val_batches=1", "test=false", "calibrate=true")
    assert "With trainer.limit_val_batches=1, the validation figures are for a part" in result.out
    assert read_json("run/metrics.json")["val"]["examples"] == 4
    assert len(scored) == (2 if kept_epoch_is_last else 3)


@pytest.mark.parametrize("setting", ["data.train_on_val=true", "trainer.limit_val_batches=0"])
def test_a_run_that_would_score_nothing_is_refused(setting):
    assert_refused(train("run", *TINY, "test=false", setting), "test=false", setting)
