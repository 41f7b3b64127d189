import json
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import TINY, TINY_DATA, assert_refused, ecg, ecgnet, read_json, train

from ecgnet import build, load


@pytest.fixture(scope="module")
def members(tmp_path_factory, finished_run):
    other = tmp_path_factory.mktemp("members") / "other"
    assert train(other, "model=cnn_lstm", *TINY, "model.hidden=4", "seed=1", "logger=none").code == 0
    return finished_run, other


@pytest.fixture(scope="module")
def joined(members):
    folder = members[1].with_name("joined")
    result = ecgnet("ensemble", *members, "--output", folder)
    assert result.code == 0, result.err
    return folder


def test_an_ensemble_gives_the_mean_of_its_members_logits(members, joined):
    signals, models = ecg(fs=150), [load(run) for run in members]
    expected = (models[0].classifier(signals) + models[1].classifier(signals)) / 2
    torch.testing.assert_close(load(joined).classifier(signals), expected)
    recording = ecg(1, 10)
    features = np.hstack([model.embed(recording, fs=300) for model in models])
    np.testing.assert_allclose(load(joined).embed(recording, fs=300), features, atol=1e-6)


def test_it_is_evaluated_and_compared_like_any_run(members, joined):
    metrics = read_json(joined / "metrics.json")
    assert metrics["parameters"] == sum(read_json(run / "metrics.json")["parameters"] for run in members)
    assert ecgnet("evaluate", f"run={joined}", "hydra.run.dir=again").code == 0
    assert Path("again/predictions.csv").read_text() == (joined / "predictions.csv").read_text()
    rows = json.loads(ecgnet("compare", members[0], joined, "--format", "json").out)
    assert [row["section"] for row in rows] == [1, 1]
    assert "model=cnn_lstm" in str([row["settings"]["ensemble"] for row in rows])


def test_fine_tuning_starts_from_the_first_member(members, joined):
    module, _ = build(*TINY_DATA, f"init={joined}", "model=resnet1d", "model.dropout=0.1")
    torch.testing.assert_close(module.classifier.state_dict(), load(members[0]).classifier.state_dict())


def test_runs_that_cannot_be_joined_are_refused(members, joined):
    assert_refused(ecgnet("ensemble", members[0], "--output", "new"), "two or more")
    assert_refused(ecgnet("ensemble", members[0], "bundled_v1", "--output", "new"), "differ in their data")
    assert_refused(ecgnet("ensemble", members[0], joined, "--output", "new"), "an ensemble already")
    assert_refused(ecgnet("ensemble", *members, "--output", members[0]), "already holds a run")
    assert not Path("new").exists()


def test_a_member_that_is_trained_beside_another_learns_what_it_would_alone():
    other = ["other_models.b._target_=ecgnet.models.CnnLstm", "other_models.b.widths=[4]", "other_models.b.hidden=4"]
    plain = [*TINY, "augment=none", "model.head.dropout=0", "optimizer.eps=1e-16", "keep=last", "logger=none"]
    assert train("alone", *plain).code == train("together", *plain, *other).code == 0
    signals, members = ecg(fs=150), load("together").classifier.model.members
    torch.testing.assert_close(members[0](signals), load("alone").classifier(signals), atol=1e-3, rtol=0)
    torch.testing.assert_close(load("together").classifier(signals), (members[0](signals) + members[1](signals)) / 2)
    assert ecgnet("evaluate", "run=together", "hydra.run.dir=again").code == 0
    assert Path("again/predictions.csv").read_text() == Path("together/predictions.csv").read_text()
    assert not build(*TINY_DATA, "init=together")[0].classifier.blueprint.other_models


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("other_models.b.hidden=4", "other_models.b._target_ is not set"),
        ("other_models.b._target_=ecgnet.models.CnnLstm other_models.b.hiden=4", "Did you mean hidden?"),
        ("other_models.b._target_=ecgnet.models.SmallCnn", "reads images"),
        ("other_models.b._target_=ecgnet.models.CnnLstm init=bundled_v1", "Leave one of the two out"),
    ],
)
def test_other_models_that_cannot_be_trained_are_refused(overrides, words):
    assert_refused(train("run", *TINY_DATA, *overrides.split()), words)
