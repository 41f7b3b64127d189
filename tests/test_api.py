import json
import signal
from pathlib import Path

import hydra
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import torch
from helpers import ROOT, TINY, assert_refused, assert_same_result, read_json
from helpers import ecgnet as command

import ecgnet
from ecgnet import EcgnetError
from ecgnet.signal.simulator import simulate

QUICK = ["data.batch_size=12", *TINY[3:]]
LABELS = ["normal", "af"] * 30
SIGNALS = np.array([simulate(label, 9, 250, np.random.default_rng(n)).signal for n, label in enumerate(LABELS)])


def test_train_equals_the_command_and_leaves_the_process_as_it_was(finished_run):
    def state():
        return torch.get_num_threads(), torch.are_deterministic_algorithms_enabled(), signal.getsignal(signal.SIGINT)

    torch.use_deterministic_algorithms(False)
    before = state()
    first, second = (ecgnet.train(*TINY, "trainer.max_epochs=4") for _ in range(2))
    assert state() == before
    assert first.path != second.path
    assert_same_result(first.path, finished_run)
    assert_same_result(second.path, finished_run)
    assert first.metrics == read_json(first.path / "metrics.json")
    assert ecgnet.train(*TINY, "trainer.max_epochs=4", folder=first).metrics == first.metrics
    assert ecgnet.load(first).classes == first.metrics["classes"]


def test_an_interrupt_is_an_exception_and_the_run_continues(finished_run, monkeypatch):
    def stop(module, *_):
        if module.global_step == 10:
            raise KeyboardInterrupt

    handler = signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ecgnet.ECGModule, "on_train_batch_start", stop)
        ecgnet.train(*TINY, "trainer.max_epochs=4", folder="run")
    assert signal.getsignal(signal.SIGINT) == handler
    assert_same_result(ecgnet.train(*TINY, "trainer.max_epochs=4", folder="run").path, finished_run)


def test_build_works_inside_a_hydra_application_and_with_the_users_configs(tmp_path):
    (tmp_path / "my conf/optimizer").mkdir(parents=True)
    (tmp_path / "my conf/optimizer/rms.yaml").write_text("{_target_: torch.optim.RMSprop, lr: 0.5}")
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert ecgnet.build(*TINY[:3], "optimizer=rms", config_dir="my conf")[0].lr == 0.5
        assert hydra.compose("theirs").answer == 42
    with pytest.warns(match="trainer.max_epochs has no effect"):
        ecgnet.build(*TINY[:3], "trainer.max_epochs=1")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["modle=bilstm"], {}, "Did you mean model"),
        (["seed=0,1"], {}, "seed=0,1"),
        (["sweep=encodings"], {}, "ecgnet.sweep for a sweep"),
        ([["seed=1"]], {}, "is a list"),
        ([], {"data": SIGNALS}, "from_arrays"),
        (["data=arrays"], {}, "from_arrays"),
    ],
)
def test_bad_arguments_raise_and_leave_nothing(arguments, options, message):
    with pytest.raises(EcgnetError, match=message):
        ecgnet.train(*arguments, **options)
    assert not Path("outputs").exists()


def test_arrays_are_split_by_patient_cached_and_predicted_as_they_were_tested(capsys):
    patients = np.arange(60) // 4
    signals = [row[: 2250 - 250 * (n % 2)] for n, row in enumerate(SIGNALS)]
    run = ecgnet.train(*QUICK, data=ecgnet.from_arrays(signals, pd.Series(LABELS), 250, patients), folder="run")
    sides = [{patients[int(name)] for name in names} for names in read_json("run/split.json").values()]
    assert sum(map(len, sides)) == len(set.union(*sides)) == 15
    table = pd.read_csv("run/predictions.csv")
    assert table.label.tolist() == [LABELS[number] for number in table.record]
    found = ecgnet.load(run).predict_many([signals[number] for number in table.record], fs=250)
    np.testing.assert_allclose([each.probabilities["af"] for each in found], table.p_af, atol=1e-5)

    assert "Preprocessing" in capsys.readouterr().err
    ecgnet.build(data=ecgnet.from_arrays(signals, LABELS[::-1], 250))
    assert "Preprocessing" not in capsys.readouterr().err
    changed = ecgnet.from_arrays([-signals[0], *signals[1:]], LABELS, 250, patients)
    ecgnet.build(data=changed)
    assert "Preprocessing" in capsys.readouterr().err
    with pytest.raises(EcgnetError, match=r"data\.digest was"):
        ecgnet.train(*QUICK, data=changed, folder="run")
    assert_refused(command("evaluate", "run=run"), "data=folder")


def test_leaks_in_a_given_split_are_refused():
    split = ["train"] * 40 + ["test"] * 20
    with pytest.raises(EcgnetError, match="same patient lies in both"):
        ecgnet.build(data=ecgnet.from_arrays(SIGNALS, LABELS, 250, np.arange(60) % 30, split=split))
    with pytest.raises(EcgnetError, match=r"same signal lies in both.*00, 58"):
        ecgnet.build(data=ecgnet.from_arrays(SIGNALS[[*range(58), 0, 59]], LABELS, 250, split=split))


def test_tensors_of_several_leads_and_numbers_as_labels():
    signals = torch.tensor(SIGNALS, requires_grad=True)[:, None].expand(-1, 3, -1)
    data = ecgnet.build(data=ecgnet.from_arrays(signals, torch.tensor([10.0, 2.0] * 30), 250))[1]
    assert (data.channels, data.classes) == (3, ("2", "10"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SIGNALS[0], LABELS, 250), r"shape \(2250,\)"),
        ((SIGNALS[..., None], LABELS, 250), "swap the last two axes"),
        ((SIGNALS, LABELS[1:], 250), "there are 60 recordings"),
        ((SIGNALS, 2 * np.eye(2)[[0, 1] * 30], 250), "one value for each"),
        ((SIGNALS, [np.nan, *LABELS[1:]], 250), r"labels\[0\] is missing"),
        ((SIGNALS, LABELS, 250, [None] * 60), r"patients\[0\] is missing"),
        ((SIGNALS, LABELS, 0.004), "0.004 Hz is outside"),
        ((SIGNALS, LABELS, None), "fs=None"),
        ((SIGNALS * (np.arange(60) != 7)[:, None], LABELS, 250), "Recording 07 is flat"),
        (([], [], 250), "no recordings"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(EcgnetError, match=message):
        ecgnet.from_arrays(*arguments)


def test_many_recordings_given_to_predict_are_not_taken_for_leads_in_silence():
    model = ecgnet.load()
    with pytest.warns(match="one recording with 32 leads.*predict_many"):
        assert "predict_many" in model.predict(SIGNALS[:32], fs=250).notes[0]
    for many in (
        np.tile(SIGNALS, (2, 1)),
        SIGNALS.reshape(30, 2, -1),
        [SIGNALS[0], SIGNALS[1, 1:]],
        ["a.csv", "b.csv"],
    ):
        with pytest.raises(EcgnetError, match="predict_many"):
            model.predict(many, fs=250)
    for one in (SIGNALS[0], SIGNALS[0].tolist(), "a.csv"):
        with pytest.raises(EcgnetError, match="recording"):
            model.predict_many(one, fs=250)


def test_predict_many_and_embed_keep_the_order_of_arrays_and_files():
    model = ecgnet.load()
    np.save("second.npy", SIGNALS[1])
    mixed = [SIGNALS[0], Path("second.npy"), np.zeros(3000)]
    assert model.predict_many(mixed, fs=250) == [model.predict(each, fs=250) for each in mixed]
    with pytest.warns(match="Recording 2 has no features"):
        features = model.embed(mixed, fs=250)
    assert np.isnan(features).any(1).tolist() == [False, False, True]
    np.testing.assert_array_equal(features[:2], model.embed(SIGNALS[:2], fs=250))


def test_the_embedding_is_what_the_output_layer_reads():
    model = ecgnet.load(ecgnet.train(*TINY, "augment.both_polarities=false", "model.head.hidden=[5]"))
    features = model.embed(SIGNALS[:3], fs=250)
    expected = [[*each.probabilities.values()] for each in model.predict_many(SIGNALS[:3], fs=250)]
    assert features.shape == (3, 5)
    found = model.classifier.model.head.layers[-1](torch.from_numpy(features)).softmax(1)
    np.testing.assert_allclose(found.detach(), expected, atol=1e-5)


@pytest.mark.slow
def test_the_notebook_runs_from_arrays_to_a_confusion_matrix():
    notebook = nbformat.read(ROOT / "docs/from-arrays.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(run.metrics['test']['score'])"))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    assert float(notebook.cells[-1].outputs[0].text) > 0.8
    assert "image/png" in json.dumps(notebook.cells)
