import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import (
    ROOT,
    SMALL_BEATS,
    TINY,
    assert_refused,
    ecgnet,
    python,
    read_json,
    train,
    write_physionet,
)
from scipy.signal import resample

import ecgnet as package
from ecgnet.signal.simulator import simulate

FIXTURE = ROOT / "tests/fixtures/format_1"


@pytest.fixture(scope="module")
def bundled():
    return package.load("bundled")


def signal(rhythm="af", seconds=30, seed=1):
    return simulate(rhythm, seconds, 300, np.random.default_rng(seed)).signal


def test_a_run_of_the_first_format_always_loads_and_predicts_the_same(tmp_path):
    expected = pd.read_csv(FIXTURE / "predictions.csv")
    assert ecgnet("evaluate", f"run={FIXTURE}", f"hydra.run.dir={tmp_path}").code == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "predictions.csv"), expected, atol=1e-4)
    for name in ("best", "last"):
        found = package.load(FIXTURE / f"checkpoints/{name}.ckpt").predict(np.sin(np.arange(3000) / 20) ** 15, fs=300)
        assert found.probabilities == pytest.approx(read_json(FIXTURE.with_suffix(".json"))[name], abs=1e-4)
    (row,) = json.loads(ecgnet("compare", FIXTURE, "--format", "json").out)
    assert row["test_score"] == read_json(FIXTURE / "metrics.json")["test"]["score"]


def test_a_run_that_predates_a_setting_still_continues(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    settings = [*TINY, "trainer.max_epochs=4", "calibrate=true", "model.widths=[4,4]", "model.recurrent=2"]
    settings += ["data.n_records=60", "data.duration_s=10", "data.batch_size=6", "data.rr=summary"]
    assert_refused(train(folder, *settings, "augment.borrowed_v=0.5"), "augment.borrowed_v was 0, now 0.5")
    (folder / "metrics.json").unlink()
    assert train(folder, *settings).code == 0
    assert read_json(folder / "metrics.json")["test"]["score"] == read_json(FIXTURE / "metrics.json")["test"]["score"]


@pytest.mark.parametrize("settings", ["data.rr=summary", "data.window_s=2 model=small_cnn encoding.size=16"])
def test_predict_equals_evaluate(tmp_path, settings):
    root = write_physionet(tmp_path / "data", 40)
    train("run", "data=physionet2017", f"data.root={root}", *TINY[2:], *settings.split())
    table, model = pd.read_csv("run/predictions.csv"), package.load("run", ecg_check=False)  # Some are all noise.
    assert read_json("run/metrics.json")["temperature"] != 1
    found = [
        [*model.predict(root / "training2017" / name).probabilities.values()]
        for name in table.record[table.record.str[1:].astype(int) % 3 != 1]
    ]
    np.testing.assert_allclose(found, table[table.record.str[1:].astype(int) % 3 != 1].iloc[:, 4:], atol=1e-5)


@pytest.mark.parametrize("recipe", ["experiment=one_beat", "data=mitbih"])
def test_a_beat_model_finds_and_labels_each_beat_as_evaluate_does(mitbih, recipe):
    small = [*SMALL_BEATS, "trainer.max_steps=30", "data.batch_size=8", "optimizer.lr=0.03"]
    train("run", recipe, f"data.root={mitbih}", "data.peaks=detected", "data.classes=aami5", *small)
    result = ecgnet("predict", mitbih / "100", "--run", "run", "--format", "json", "--annotations", "marks")
    (found,), table = (
        json.loads(result.out),
        pd.read_csv("run/predictions.csv").query("record == 100").dropna(subset="p_N"),
    )
    np.testing.assert_allclose(
        [[*beat["probabilities"].values()] for beat in found["windows"]], table.iloc[:, 4:], atol=1e-5
    )
    marks = wfdb.rdann("marks/100", "ecgnet")
    assert marks.symbol == table.predicted.tolist()
    np.testing.assert_allclose(marks.sample / marks.fs, table.id.str[4:].astype(int) / 1000, atol=0.002)
    assert found["leads"] == (["MLII"] if "one_beat" in recipe else ["MLII", "V1"])
    assert found["beats"]["V"] == marks.symbol.count("V")
    assert ecgnet("explain", mitbih / "100", "--run", "run", "--label", "V").code == 0


def test_units_offset_polarity_and_rate_do_not_change_the_bundled_answer(bundled):
    expected = bundled.predict(signal(), fs=300)
    assert (expected.label, bundled.predict(signal("normal"), fs=300).label) == ("af", "normal")
    assert bundled.predict(2048 - 1000 * signal(), fs=300).probabilities == pytest.approx(
        expected.probabilities, abs=1e-4
    )
    assert bundled.predict(resample(signal(), 15375), fs=512.5).probabilities == pytest.approx(
        expected.probabilities, abs=0.02
    )
    assert bundled.predict(signal(seconds=10), fs=300).label is not None


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.full(9000, 0.3), "flat"),
        (np.random.default_rng(0).integers(511, 513, 9000), "flat"),
        (np.append(signal(seconds=10), np.zeros(6000)), "flat"),
        (signal(seconds=3), "too short"),
        ([0.5], "too short"),
        (np.append(signal(seconds=10), np.full(6000, np.nan)), "67% of the samples are missing"),
    ],
)
def test_an_unfit_signal_gets_a_reason_and_no_diagnosis(bundled, samples, reason):
    found = bundled.predict(samples, fs=300)
    assert (found.label, found.probabilities) == (None, {})
    assert reason in found.reason


def test_short_gaps_are_bridged_and_long_ones_cut_out(bundled):
    samples = signal()
    samples[600:630], samples[6000:7500] = np.nan, np.nan
    found = bundled.predict(samples, fs=300)
    assert [(w.start_s, w.end_s, w.label) for w in found.windows] == [(0, 20, "af"), (20, 25, None), (25, 30, None)]
    assert found.notes[0].startswith("Bridged 0.1 s")
    assert found.notes[1].startswith("No diagnosis for 10 s")


def test_a_long_recording_gives_episodes_a_burden_and_annotations():
    np.save("long.npy", np.concatenate([signal("normal", 180), signal("af", 60), np.zeros(9000), signal("normal", 64)]))
    (found,) = json.loads(ecgnet("predict", "long.npy", "--fs", 300, "--format", "json", "--annotations", ".").out)
    episodes = [(0, 180, "normal"), (180, 240, "af"), (240, 270, None), (270, 334, "normal")]
    assert [tuple(episode.values()) for episode in found["episodes"]] == episodes
    assert (len(found["windows"]), found["af_burden"]) == (11, pytest.approx(60 / 304))
    marks = wfdb.rdann("long", "ecgnet")
    assert [*zip(marks.sample / 300, marks.aux_note, strict=True)] == [
        (0, "(N"),
        (180, "(AFIB"),
        (240, "(UNKNOWN"),
        (270, "(N"),
    ]
    assert "0:03:00 to 0:04:00  af" in ecgnet("predict", "long.npy", "--fs", 300).out


def test_a_recording_of_hours_is_covered_without_a_seam(bundled):
    found = bundled.predict(np.tile(signal()[::6], 125), fs=50)
    assert [(window.start_s, window.end_s) for window in found.windows] == [(s, s + 30) for s in range(0, 3750, 30)]


def test_one_bad_file_does_not_stop_the_rest_and_names_stay_text():
    Path("=in").mkdir()
    np.savetxt("=in/a.csv", signal(), header="Name,Ada Example\nSample Rate,300 hertz", comments="")
    Path("=in/b.csv").write_text("Name,Ada Example")
    np.savetxt("=in/c.txt", signal("normal"), header="fs: 300")
    result = ecgnet("predict", "=in", "--format", "csv")
    table = [(row["file"], row["label"]) for row in csv.DictReader(io.StringIO(result.out))]
    assert (result.code, table) == (1, [("'=in/a.csv", "af"), ("'=in/b.csv", ""), ("'=in/c.txt", "normal")])
    assert result.err.startswith("Error: =in/b.csv holds no column")
    assert "Ada" not in result.out + result.err + ecgnet("predict", "=in", "--format", "json").out
    assert_refused(ecgnet("predict", "=in", "--run", "nowhere"), "no checkpoint")


@pytest.mark.slow
def test_predicting_imports_no_training_library():
    np.save("r.npy", signal())
    script = "import sys, ecgnet; print(ecgnet.load().predict('r.npy', 300).label)"
    script += "; print({'lightning', 'hydra'} & set(sys.modules))"
    assert python("-c", script).out == "af\nset()\n"
