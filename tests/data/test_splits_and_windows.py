from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgnet.data import splits
from ecgnet.data.corpus import Examples
from ecgnet.data.windows import TrainingCuts, covering_starts, evaluation_cuts
from ecgnet.datasets import Synthetic
from ecgnet.errors import EcgnetError
from ecgnet.preprocessing.pipeline import Preprocess


@pytest.fixture
def corpus():
    return Synthetic(n_records=40, duration_s=2).load(Preprocess())


def examples_of(spans, labels=0):
    return Examples.of_record(0, [str(n) for n in range(len(spans))], 0, spans, labels)


def test_a_record_on_two_sides_is_refused(corpus):
    leaked = Examples.join([corpus.parts["val"], corpus.parts["test"][np.array([0])]])
    with pytest.raises(EcgnetError, match=f"same record lies in both val and test: {leaked.id[-1]}"):
        splits.check_split(replace(corpus, parts=corpus.parts | {"val": leaked}))
    with pytest.raises(EcgnetError, match="same example"):
        splits.check_split(replace(corpus, parts=corpus.parts | {"val": leaked}, within_patient=True))


def test_a_patient_on_two_sides_is_refused_unless_the_protocol_names_them(corpus):
    shared = replace(corpus, patients={corpus.split()[part][0]: "p" for part in ("train", "test")})
    with pytest.raises(EcgnetError, match="same patient lies in both train and test"):
        splits.check_split(shared)
    splits.check_split(replace(shared, shared_with_test=frozenset("p")))


def test_a_duplicate_signal_on_two_sides_is_refused(corpus):
    corpus.store.digests[corpus.parts["test"].record[0]] = corpus.store.digests[corpus.parts["train"].record[0]]
    with pytest.raises(EcgnetError, match="same signal lies in both train and test"):
        splits.check_split(corpus)


def test_a_class_with_two_patients_always_has_one_in_training():
    patients = np.repeat([f"p{n}" for n in range(20)], 10)
    labels = np.isin(patients, ["p3", "p7"]) * (np.arange(200) % 2)
    for fold in range(5):
        sides = splits.patient_split(patients, labels, fold)
        assert labels[sides == splits.TRAIN].any()
        assert set(sides) == {splits.TRAIN, splits.VAL, splits.TEST}
        assert (sides.reshape(20, 10) == sides[::10, None]).all()


@given(st.integers(1, 5000), st.integers(1, 700))
def test_windows_cover_every_sample(span, window):
    covered = (covering_starts(span, window)[:, None] + np.arange(window)).ravel()
    assert set(covered) >= set(range(span))
    assert span < window or set(covered) == set(range(span))


def test_whole_records_are_evaluated_unpadded():
    spans = np.array([300, 450, 300, 300, 451])
    cuts = evaluation_cuts(examples_of(spans), None, 150, 2)
    assert sorted(np.concatenate([cut.examples for cut in cuts])) == [0, 1, 2, 3, 4]
    assert all((spans[cut.examples] == cut.length).all() and not cut.starts.any() for cut in cuts)


def test_training_batches_stay_inside_their_records_and_use_most_of_them():
    spans = np.random.default_rng(0).choice([1500, 4500, 9000], 640)
    cuts = list(TrainingCuts(examples_of(spans), None, 150, 32, stretch=0.1))
    assert all(((cut.starts >= 0) & (cut.starts + cut.loaded <= spans[cut.examples] + 1)).all() for cut in cuts)
    assert sum(32 * cut.length for cut in cuts) > 0.75 * spans.sum()


def test_processes_share_out_an_epoch_and_epochs_differ():
    def drawn(epoch, rank):
        cuts = TrainingCuts(examples_of([50] * 48), 50, 150, 4, epoch=lambda: epoch, rank=rank, processes=2)
        return np.concatenate([cut.examples for cut in cuts]).tolist()

    assert sorted(drawn(0, 0) + drawn(0, 1)) == list(range(48))
    assert drawn(0, 0) == drawn(0, 0) != drawn(1, 0)


@pytest.mark.parametrize(("sampling", "share"), [("natural", 0.1), ("sqrt", 0.25), ("balanced", 0.5)])
def test_sampling_sets_the_rare_class_share(sampling, share):
    examples = examples_of([50] * 200, np.arange(200) < 20)
    labels = [examples.label[cut.examples] for cut in TrainingCuts(examples, 50, 150, 10, sampling)]
    assert np.mean(labels) == share
