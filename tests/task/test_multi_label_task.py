import numpy as np
import pytest
import torch
from sklearn import metrics as oracle
from torch.nn import functional

from ecgnet.augment.signals import LeadDropout, LeadGain
from ecgnet.data import splits
from ecgnet.data.examples import Examples
from ecgnet.data.windows import TrainingCuts, covering_starts
from ecgnet.errors import EcgnetError
from ecgnet.metrics import class_metrics, label_metrics
from ecgnet.task import AsymmetricLoss, BinaryCrossEntropy, MultiLabel, SingleLabel
from ecgnet.training.loss import build_loss

TASK = MultiLabel(("a", "b", "c"), ("a", "b", "c"))


def scores(count=90):
    """Rounded, so that there are ties."""
    rng = np.random.default_rng(0)
    label = (rng.random((count, 3)) < [0.5, 0.2, 0.1]).astype(int)
    return (0.3 * label + 0.7 * rng.random((count, 3))).round(1), label


def test_figures_match_scikit_learn():
    probabilities, label = scores()
    thresholds = (0.35, 0.55, 0.65)
    found = MultiLabel(TASK.classes, TASK.scored, thresholds).summary(probabilities, label, list(map(str, range(90))))
    predicted = probabilities >= thresholds
    assert found["score"] == pytest.approx(oracle.roc_auc_score(label, probabilities))
    assert found["macro_auprc"] == pytest.approx(oracle.average_precision_score(label, probabilities))
    assert found["macro_f1"] == pytest.approx(oracle.f1_score(label, predicted, average="macro"))
    assert found["accuracy"] == pytest.approx(oracle.accuracy_score(label, predicted))
    assert found["confusion"] == oracle.multilabel_confusion_matrix(label, predicted).tolist()
    assert found["per_class"]["b"]["precision"] == pytest.approx(oracle.precision_score(label[:, 1], predicted[:, 1]))
    assert TASK.epoch_metrics(probabilities, label)["score"] == pytest.approx(found["score"])
    inside = probabilities.clip(0.01, 0.99)
    assert TASK.log_loss(inside, label) == pytest.approx(oracle.log_loss(label.ravel(), inside.ravel()))


def test_a_resample_is_scored_like_its_repeated_examples():
    probabilities, label = scores()
    weights = class_metrics.bootstrap_weights(90, 260)
    found = label_metrics.areas(probabilities, label, weights)
    for row in (0, 259):
        drawn = np.repeat(np.arange(90), weights[row].astype(int))
        pair = label[drawn], probabilities[drawn]
        assert found["auroc"][row] == pytest.approx(oracle.roc_auc_score(*pair, average=None))
        assert found["auprc"][row] == pytest.approx(oracle.average_precision_score(*pair, average=None))


def test_copies_of_a_patients_record_do_not_narrow_the_interval():
    probabilities, label = scores()
    patients = [f"{number:02d}" for number in range(90)]
    once = TASK.summary(probabilities, label, patients)["intervals"]["score"]
    copies = np.tile(probabilities, (4, 1)), np.tile(label, (4, 1))
    assert TASK.summary(*copies, patients * 4)["intervals"]["score"] == pytest.approx(once)
    assert np.ptp(TASK.summary(*copies, list(map(str, range(360))))["intervals"]["score"]) < 0.6 * np.ptp(once)


def test_a_class_without_a_positive_case_is_named_and_left_out():
    probabilities, label = scores()
    label[:, 2] = 0
    found = TASK.summary(probabilities, label, list(map(str, range(90))))
    assert found["left_out"] == ["c"]
    assert found["score"] == pytest.approx(oracle.roc_auc_score(label[:, :2], probabilities[:, :2]))
    assert found["macro_f1"] == pytest.approx(
        oracle.f1_score(label[:, :2], probabilities[:, :2] >= 0.5, average="macro")
    )


def test_thresholds_reach_the_best_f1_of_any():
    probabilities, label = scores()
    label[:, 2] = 0
    thresholds = label_metrics.best_thresholds(probabilities, label)
    assert thresholds[2] == 0.5
    for score, truth, threshold in zip(probabilities.T[:2], label.T, thresholds, strict=False):
        best = max(oracle.f1_score(truth, score >= level) for level in np.unique(score))
        assert oracle.f1_score(truth, score >= threshold) == pytest.approx(best)


def test_temperature_divides_the_logits():
    logits = torch.tensor([[-3.0, 0.5, 2]])
    torch.testing.assert_close(TASK.calibrate(logits.sigmoid(), 2), (logits / 2).sigmoid())


def test_binary_cross_entropy_weighs_the_positives_by_their_rarity():
    label = np.array([[1, 0, 0], [1, 1, 0], [0, 0, 0], [1, 0, 1]])
    logits, truth = torch.linspace(-2, 2, 12).view(4, 3), torch.tensor(label).float()
    expected = functional.binary_cross_entropy_with_logits(logits, truth, pos_weight=torch.tensor([1 / 3, 3, 3]))
    for config in ({}, {"_target_": "torch.nn.BCEWithLogitsLoss"}):
        torch.testing.assert_close(
            build_loss(config | {"class_weights": "balanced"}, TASK, label)(logits, truth), expected
        )


def test_the_asymmetric_loss_has_its_known_values():
    half, one, zero = torch.zeros(1, 1), torch.ones(1, 1), torch.zeros(1, 1)
    loss = build_loss({"asymmetric": True}, TASK, np.eye(3, dtype=int))
    assert float(loss(half, one)) == pytest.approx(np.log(2))
    assert float(loss(half, zero)) == pytest.approx(-(0.45**4) * np.log(0.55))
    assert float(loss(torch.tensor([[0.04]]).logit(), zero)) == 0
    logits, label = torch.tensor([[-60.0, 60, 1, -1, 60]], requires_grad=True), torch.tensor([[1, 1, 0, 1, 0]])
    torch.testing.assert_close(
        AsymmetricLoss(0, 0, 0)(logits[:, :4], label[:, :4]), BinaryCrossEntropy()(logits[:, :4], label[:, :4])
    )
    loss(logits, label).backward()
    assert logits.grad.isfinite().all()
    with pytest.raises(EcgnetError, match="needs several labels"):
        build_loss({"asymmetric": True}, SingleLabel(TASK.classes, TASK.scored), np.arange(3))


def test_folds_share_out_every_label_and_keep_patients_whole():
    rng = np.random.default_rng(1)
    label = (rng.random((1000, 4)) < [0.6, 0.2, 0.03, 0.01]).astype(int)
    patients = rng.integers(700, size=1000).astype(str)
    folds = splits.patient_folds(patients, label)
    assert len(set(zip(patients, folds, strict=True))) == len(set(patients))
    counts = np.array([label[folds == fold].sum(0) for fold in range(5)])
    assert (np.abs(counts - counts.mean(0)) <= np.maximum(1, 0.05 * counts.mean(0))).all()


def test_balanced_sampling_goes_by_a_records_rarest_label():
    label = np.array([[1, 0]] * 16 + [[1, 1]] * 2 + [[0, 0]] * 6)
    zeros = np.zeros(24, int)
    examples = Examples(zeros.astype(str), zeros, zeros, zeros + 100, label, np.empty((24, 0)))
    (cut,) = TrainingCuts(examples, 50, 100, batch_size=24, sampling="balanced")
    assert label[cut.examples].sum(0).tolist() == [16, 8]


def test_overlapping_windows_cover_the_record():
    assert covering_starts(1000, 250, 0.5).tolist() == [0, 125, 250, 375, 500, 625, 750]
    assert covering_starts(1000, 250).tolist() == [0, 250, 500, 750]


def test_lead_augmentations_treat_each_lead_alone():
    torch.manual_seed(0)
    x = torch.ones(500, 12, 4)
    assert float(LeadDropout(0.25).change(x).mean()) == pytest.approx(0.75, abs=0.02)
    assert (LeadDropout(1).change(x).sum(1) == 1).all()
    gains = LeadGain(0.2).change(x).log()
    assert gains.abs().max() <= 0.2001 and gains.std(1).min() > 0.03 and gains.std(2).max() == 0
