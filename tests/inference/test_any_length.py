"""One rhythm model from short strips to whole records."""

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import TINY, assert_refused, read_json, train, weights, write_physionet
from sklearn.metrics import f1_score

import ecgnet
from ecgnet.augment.rhythm import CropMayBeNormal, PrematureBeats
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.preprocessing.peaks import detect_peaks
from ecgnet.signal.simulator import RHYTHMS, simulate
from ecgnet.task import SingleLabel


def test_half_the_batches_are_crops_from_the_shortest_length_up():
    data = ecgnet.build("data.n_records=60", "data.duration_s=30", "data.epoch_size=3200", "data.shortest_s=10")[1]
    batches = list(data.train_dataloader())
    seconds = np.array([batch["signal"].shape[-1] / data.fs for batch in batches])
    assert seconds.min() == 10
    assert np.mean(seconds < 17) == pytest.approx(0.5, abs=0.12)
    np.testing.assert_allclose([batch["coverage"][0] for batch in batches], seconds / 30, rtol=1e-6)


def test_a_crop_of_an_other_record_may_be_normal_and_one_of_af_may_not():
    batch = CropMayBeNormal(RHYTHMS)(
        {"label": torch.tensor([0, 1, 2, 2]), "coverage": torch.tensor([0.2, 0.2, 0.2, 1])}
    )
    task = SingleLabel(RHYTHMS, RHYTHMS)
    logits, label = task.for_loss(torch.tensor([[0.6, 0.1, 0.2, 0.1]] * 4).log(), batch)
    likelihood = logits.softmax(1)[range(4), label]
    torch.testing.assert_close(likelihood, torch.tensor([0.6, 0.1, 0.2 + 0.6 * 0.75 * 0.6, 0.2]))


def test_premature_beats_keep_every_beat_and_its_p_wave_and_spare_other_classes():
    torch.manual_seed(0)
    time = np.arange(4500) / 150
    beat = np.exp(-(((time % 1 - 0.5) / 0.015) ** 2)) + 0.1 * np.exp(-(((time % 1 - 0.43) / 0.01) ** 2))
    x = torch.tensor(beat, dtype=torch.float32).expand(8, 1, -1)
    after = PrematureBeats(150, 1, RHYTHMS)({"signal": x, "label": torch.arange(8) % 4})
    assert after["label"].tolist() == [2, 1, 2, 3] * 2
    assert (after["signal"] != x).flatten(1).any(1).tolist() == [True, False, False, False] * 2
    for lead in after["signal"][::4, 0].numpy():
        peaks = detect_peaks(lead, 150)
        ratios = np.diff(peaks) / np.diff(peaks).max()
        assert len(peaks) == 30
        assert ((ratios > 0.98) | ((ratios > 0.5) & (ratios < 0.87))).all()
        assert (ratios < 0.87).any()
        assert min(lead[round(peak * 150) - 15 : round(peak * 150) - 8].max() for peak in peaks) > 0.07
    assert PrematureBeats(150, 0.2, RHYTHMS)({"signal": x.to("meta"), "label": torch.arange(8, device="meta")})


def test_a_run_is_scored_on_strips_too(tmp_path):
    root = write_physionet(tmp_path / "data")
    result = train(
        "run", "experiment=any_length", f"data.root={root}", *TINY[2:], "data.shortest_s=2", "trainer.max_epochs=6"
    )
    assert "F1 on the middle 2 s" in result.out
    model, table, called = ecgnet.load("run"), pd.read_csv("run/predictions.csv"), []
    for name in table.record:
        signal = model.cutter.preprocess(read_record(root / "training2017" / name))
        middle = signal[None, :, (signal.shape[1] - 300) // 2 :][..., :300].copy()
        called.append(model.classes[model.forward(middle, np.zeros((1, 0), np.float32)).argmax()])
    expected = f1_score(table.label, called, labels=["normal", "af", "other"], average="macro")
    assert read_json("run/metrics.json")["test"]["by_length"]["2"]["score"] == pytest.approx(expected)
    assert read_json("run/metrics.json")["val"]["by_length"].keys() == {"2", "4"}


def test_a_class_offset_multiplies_the_odds_and_leaves_the_training_alone():
    plain, offset = (
        ecgnet.train(*TINY, "augment.both_polarities=false", "keep=last", f"class_offsets.af={value}")
        for value in (0, 1)
    )
    torch.testing.assert_close(weights(plain.path), weights(offset.path), rtol=0, atol=0)
    signal = simulate("af", 10, 300, np.random.default_rng(0)).signal
    before, after = (ecgnet.load(run).predict(signal, fs=300).probabilities for run in (plain, offset))
    assert after["af"] / after["normal"] == pytest.approx(np.e * before["af"] / before["normal"], rel=1e-4)


@pytest.mark.parametrize(
    ("overrides", "fix"),
    [
        ("class_offsets.afib=1", "Did you mean af?"),
        ("data.shortest_s=3 data.window_s=4", "data.window_s=null"),
        ("augment.premature_beats=0.1 data.classes=[normal,af]", "classes normal and other"),
    ],
)
def test_settings_that_cannot_work_are_refused(overrides, fix):
    assert_refused(train("run", *TINY, *overrides.split()), fix)


def test_the_bundled_answer_does_not_hang_on_the_length_and_the_released_model_stays():
    model, released = ecgnet.load("bundled"), [ecgnet.load(f"bundled_v{number}") for number in (1, 2)]
    for rhythm, fewest, most in (("af", 16, 20), ("normal", 0, 0)):
        signals = np.array([simulate(rhythm, 60, 300, np.random.default_rng(seed)).signal for seed in range(20)])
        for seconds in (10, 30, 60):
            called = sum(found.label == "af" for found in model.predict_many(signals[:, : 300 * seconds], fs=300))
            assert fewest <= called <= most, (rhythm, seconds)
    sizes = [sum(weights.numel() for weights in each.classifier.parameters()) for each in released]
    assert sizes == [555_108, 562_108]
