"""Rows and files that go through the model together get the results that they get alone, or in their run's test."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import ecgnet as command
from helpers import train

import ecgnet
from ecgnet.errors import EcgnetError
from ecgnet.inference import batching
from ecgnet.inference.folding import folded
from ecgnet.signal.simulator import simulate

RNG = np.random.default_rng(0)
STRIPS = np.array([simulate("af" if number % 2 else "normal", 11, 100, RNG).signal for number in range(48)])


@pytest.fixture(scope="module")
def bundled():
    return ecgnet.load("bundled")


@pytest.fixture(scope="module")
def beats(tmp_path_factory, isolated):
    """Beats of 0.4 to 1.4 s between zeros, and a run that was trained on them."""
    root = tmp_path_factory.mktemp("beats")
    table = np.c_[STRIPS[:, :150] * (np.arange(150) < RNG.integers(40, 140, (48, 1))), np.arange(48) % 2]
    np.savetxt(root / "a_train.csv", table[:36], delimiter=",")
    np.savetxt(root / "a_test.csv", table[36:], delimiter=",")
    run = tmp_path_factory.mktemp("beat_run") / "run"
    small = ["model.widths=[8]", "trainer.max_epochs=1", "data.batch_size=8", "threads=1", "logger=none"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ecgnet.evaluation.report._figures", lambda *_: {})
        result = train(run, "data=rows", f"data.root={root}", "data.fs=100", *small)
    assert result.code == 0, result.err
    return root / "a_test.csv", table[36:, :-1], run


def test_a_run_labels_its_own_rows_as_its_test_did(beats):
    file, signals, run = beats
    tested = pd.read_csv(run / "predictions.csv")
    result = command("predict", file, "--run", run, "--format", "csv")
    predicted = pd.read_csv(io.StringIO(result.out))
    assert (result.code, list(predicted.record), list(predicted.row)) == (0, list(tested.id), list(range(12)))
    np.testing.assert_allclose(predicted.p_1, tested.p_1, atol=1e-5)
    model = ecgnet.load(run)
    for predictions in (model.predict_many(file), model.predict_many(signals, fs=100)):
        np.testing.assert_allclose([each.probabilities["1"] for each in predictions], tested.p_1, atol=1e-5)


def test_each_row_of_an_array_gets_the_result_of_its_strip(bundled):
    np.save("X.npy", np.pad(STRIPS[:17], [(0, 1), (200, 300)]))
    result = command("predict", "X.npy", "--fs", 100, "--format", "json", "--annotations", "marks")
    *rows, empty = json.loads(result.out)
    assert (result.code, empty["reason"], [row["row"] for row in rows]) == (0, "the row is empty", list(range(17)))
    for row, strip in zip(rows[::8], STRIPS[::8], strict=False):
        assert row["probabilities"] == pytest.approx(bundled.predict(strip, 100).probabilities, abs=1e-5)
    with pytest.raises(EcgnetError, match="predict_many"):
        bundled.predict("X.npy", 100)
    np.save("Y.npy", STRIPS[:17])
    (one,) = json.loads(command("predict", "Y.npy", "--fs", 100, "--format", "json", "--lead", 9).out)
    assert "row" not in one
    assert one["probabilities"] == pytest.approx(rows[8]["probabilities"], abs=1e-5)


@pytest.mark.parametrize("shape", [(1, 1, 1351), (2, 1, 1536), (3, 1, 1500)])
def test_the_folded_model_gives_the_same_probabilities(bundled, shape):
    x, side = torch.randn(shape, generator=torch.Generator().manual_seed(0)), torch.empty(shape[0], 0)
    with torch.inference_mode():
        torch.testing.assert_close(folded(bundled.classifier)(x, side), bundled.classifier.probabilities(x, side))


def test_recordings_keep_their_results_and_order_among_threads_faults_and_long_ones(beats, monkeypatch):
    model = ecgnet.load(beats[2])
    monkeypatch.setattr(batching, "_MANY", 2)
    monkeypatch.setattr(batching, "_GROUP_RECORDINGS", 3)
    signals = [STRIPS[0], STRIPS[1], STRIPS[2, :901], np.ones(1000), STRIPS[:12].ravel(), STRIPS[3, :1003], STRIPS[4]]
    sources, error = [model.open(signal, 100, None) for signal in signals], EcgnetError("unreadable")
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        results = list(batching.classify_each(model, [sources[0], error, *sources[1:]]))
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)
    assert results.pop(1) is error
    for together, alone in zip(results, map(model.classify, sources), strict=True):
        assert (together.label, together.reason, together.notes) == (alone.label, alone.reason, alone.notes)
        assert together.probabilities == pytest.approx(alone.probabilities, abs=1e-5)
