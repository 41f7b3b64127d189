"""Resampling a large split in pieces changes no interval."""

import numpy as np
import pytest

from ecgnet.metrics import class_metrics, label_metrics


def test_the_pieces_hold_the_draws_of_one_call(monkeypatch):
    monkeypatch.setattr(class_metrics, "_WEIGHTS_AT_ONCE", 22)
    draws = np.random.default_rng(0).integers(7, size=(10, 7))
    assert [len(piece) for piece in class_metrics.weights_in_pieces(7, 10)] == [3, 3, 3, 1]
    assert class_metrics.bootstrap_weights(7, 10).tolist() == [np.bincount(row, minlength=7).tolist() for row in draws]


def test_intervals_do_not_depend_on_the_size_of_a_piece(monkeypatch):
    rng, classes = np.random.default_rng(0), ["a", "b"]
    probabilities, label, group = rng.random((60, 2)), rng.integers(2, size=(60, 2)), np.arange(60) // 2

    def intervals():
        several = label_metrics.summarise(probabilities, label, np.full(2, 0.5), group, classes, classes)
        one = class_metrics.summarise(class_metrics.confusion(*label.T, 2, group, 30), classes, classes)
        return [
            bound for found in (several, one) for name in ("score", "accuracy") for bound in found["intervals"][name]
        ]

    whole = intervals()
    monkeypatch.setattr(class_metrics, "_WEIGHTS_AT_ONCE", 9990)
    assert intervals() == pytest.approx(whole, abs=1e-12)
