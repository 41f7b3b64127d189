"""One check on who and what a model has seen, on every way to a score."""

import shutil
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
import twelve_leads
from helpers import BRIEF, ROOT, TINY, TINY_DATA, assert_refused, ecgnet, read_json, train

import ecgnet as package

FAST = ["model.widths=[4]", "trainer.max_epochs=1", "trainer.precision=32-true", "threads=1", "logger=none"]
LEAKED = "took part in this run's training"


def write_folder(root, numbers, patients=True, gain=1, first_name=0):
    """Two leads a record. Its name and its patient go by its place, and its signal by its number."""
    root, rows = Path(root), ["record,label" + ",patient" * patients]
    root.mkdir(exist_ok=True)
    for place, number in enumerate(numbers, first_name):
        signal = gain * twelve_leads.record(number)[:2].round(3)
        np.savetxt(root / f"r{place}.csv", signal.T, "%.6g", ",", header="I,II", comments="")
        rows.append(f"r{place},{'ab'[place % 2]}" + f",p{place % 30 // 2}" * patients)
    (root / "labels.csv").write_text("\n".join(rows))
    return ["data=folder", f"data.root={root}", "data.fs=100"]


def evaluate(run, *overrides):
    shutil.rmtree("scored", ignore_errors=True)
    return ecgnet("evaluate", f"run={run}", *overrides, "threads=1", "hydra.run.dir=scored")


def own_trainer(**settings):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    return lightning.Trainer(max_steps=1, enable_model_summary=False, **quiet, **settings)


@pytest.fixture(scope="module")
def on_lead_one(tmp_path_factory, isolated):
    root = tmp_path_factory.mktemp("leaks")
    data = write_folder(root / "data", range(30))
    assert train(root / "run", *data, "data.leads=I", "data.batch_size=4", *FAST).code == 0
    return root / "run", data


def test_another_lead_of_a_training_record_is_no_test(on_lead_one):
    run, data = on_lead_one
    assert evaluate(run, "data.leads=II").code == 0
    assert_refused(evaluate(run, "data.fold=1", "data.leads=II"), LEAKED)
    assert_refused(train("tuned", *data, f"init={run}", "data.fold=1", "data.leads=II", *FAST[1:]), LEAKED)


def test_a_copy_is_known_under_another_name_unit_and_polarity(on_lead_one):
    copies = write_folder("copies", range(30), patients=False, gain=-1000, first_name=100)
    assert_refused(evaluate(on_lead_one[0], *copies, "data.leads=II"), LEAKED, "r1")


def test_strangers_with_the_same_names_are_scored_with_a_word_on_their_ids(on_lead_one):
    result = evaluate(on_lead_one[0], *write_folder("strangers", range(100, 130)))
    assert result.code == 0, result.err
    assert "count as other people" in result.err
    assert "count as other people" in " ".join(read_json("scored/metrics.json")["notes"])


def test_a_new_recording_of_a_training_patient_is_no_test(on_lead_one):
    run, _ = on_lead_one
    later = write_folder("later", range(100, 130), first_name=30)
    kept = read_json(run / "split.json")["train"][0]  # by which the moved folder is known again
    shutil.copy(run.parent / f"data/{kept}.csv", "later")
    rows = [row for row in (run.parent / "data/labels.csv").read_text().splitlines() if row.startswith(f"{kept},")]
    Path("later/labels.csv").write_text(Path("later/labels.csv").read_text() + "\n" + rows[0])
    patients = len({int(name[1:]) // 2 for part in ("train", "val") for name in read_json(run / "split.json")[part]})
    assert_refused(evaluate(run, *later), LEAKED, f"and {2 * patients + 1 - 5} more")


def test_what_a_model_has_seen_passes_through_fine_tuning_and_ensembles(on_lead_one):
    run, data = on_lead_one
    strangers = [*write_folder("strangers", range(100, 130), patients=False), "data.leads=I", "data.batch_size=4"]
    assert train("fresh", *strangers, *FAST).code == train("tuned", *strangers, f"init={run}", *FAST[1:]).code == 0
    assert ecgnet("ensemble", "fresh", "tuned", "--output", "joined").code == 0
    assert evaluate("fresh", *data, "data.leads=II").code == 0
    for model in ("tuned", "joined"):
        assert_refused(evaluate(model, *data, "data.leads=II"), LEAKED)


@pytest.mark.parametrize("as_loaders", [False, True])
def test_a_module_remembers_what_it_was_fitted_on_and_not_what_it_was_built_for(as_loaders):
    module, built_for = package.build(*TINY_DATA, "model.widths=[4]")
    fitted_on, trainer = package.build(*TINY_DATA, "data.fold=1")[1], own_trainer()
    trainer.fit(module, fitted_on.train_dataloader() if as_loaders else fitted_on)
    trainer.save_checkpoint("own.ckpt")
    assert_refused(evaluate("own.ckpt"), LEAKED)
    assert evaluate("own.ckpt", "data.fold=1").code == 0
    with pytest.raises(package.EcgnetError, match=LEAKED):
        trainer.test(module, built_for)
    with pytest.raises(package.EcgnetError, match=LEAKED):
        own_trainer().test(*package.build(*TINY_DATA, "model.widths=[4]"), ckpt_path="own.ckpt")
    with pytest.warns(UserWarning, match="validation score will be too high"):
        third = package.build(*TINY_DATA, "data.fold=2")[1]
        trainer.validate(package.ECGModule.load_from_checkpoint("own.ckpt"), third, verbose=False)


def test_records_201_and_202_are_one_person(mitbih):
    beats = ["data=mitbih", f"data.root={mitbih}", *BRIEF, "logger=none"]
    assert train("first", *beats, "data.records=[101,106,108,201,100]", "data.train_on_val=true").code == 0
    without_201 = [*beats, "init=first", "data.records=[109,112,114,202]", "data.train_on_val=true"]
    assert_refused(train("second", *without_201), LEAKED, "202")
    result = train("third", *beats, "init=first", "data.records=[109,112,201,202]", "data.train_on_val=true")
    assert result.code == 0
    assert "201 and 202, one person, lie in both training and test" in result.err


@pytest.mark.parametrize("moved", [False, True])
def test_a_run_from_before_the_lead_hashes_keeps_what_check_it_can(on_lead_one, moved):
    run, _ = on_lead_one
    content = torch.load(run / "checkpoints/best.ckpt", weights_only=True)
    del content["ecgnet"]["seen"]
    torch.save(content, "old.ckpt")
    root = [f"data.root={shutil.copytree(run.parent / 'data', 'moved')}"] * moved
    assert evaluate("old.ckpt", *root, "data.leads=II").code == 0
    assert_refused(evaluate("old.ckpt", *root, "data.fold=1", "data.leads=II"), LEAKED)
    assert evaluate("old.ckpt", *write_folder("strangers", range(100, 130))).code == 0


def test_a_released_run_is_refused_on_its_training_records():
    assert_refused(evaluate(ROOT / "tests/fixtures/released_6a76490/ensemble", "data.fold=1"), LEAKED)


def test_rescaled_copies_in_two_splits_get_a_warning():
    signals = np.random.default_rng(0).normal(size=(20, 600))
    signals[18] = 2 * signals[0] + 1
    data = package.from_arrays(signals, ["a", "b"] * 10, 100, split=["train"] * 12 + ["val"] * 4 + ["test"] * 4)
    assert "different splits: 00 and 18." in " ".join(package.build(data=data)[1].corpus.notes)


def test_freezing_trains_the_head_alone(finished_run):
    settings = [word for word in TINY if "widths" not in word]
    assert train("frozen", *settings, f"init={finished_run}", "freeze=true", "keep=last", "optimizer=muon").code == 0
    before, after = (package.load(run).classifier.state_dict() for run in (finished_run, "frozen"))
    changed = {name for name in before if not torch.equal(before[name], after[name])}
    assert changed == {name for name in before if name.startswith("model.head.")}
    assert_refused(train("alone", *TINY, "freeze=true"), "init=RUN")


def test_freezing_an_ensemble_leaves_each_members_head_to_train():
    module = package.ECGModule.load_from_checkpoint("bundled", freeze=True)
    trained = {name.rpartition(".head.")[0] for name, weight in module.named_parameters() if weight.requires_grad}
    assert trained == {"classifier.model.members.0", "classifier.model.members.1"}
