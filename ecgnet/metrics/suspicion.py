"""How strongly the held-out probabilities speak against each example's label.

A model that is unsure leans to the common classes, so an example that truly has a rare class seldom gets a high
probability for it. `balance` undoes that: it divides each probability by the share of the labels that its class has.
With one label an example it also divides by the class's self-confidence, which is low where the labels often miss it.
"""

from dataclasses import dataclass

import numpy as np

_LOWEST_CONFIDENCE = 0.1  # Otherwise a class that the model never learnt would be suspected everywhere.


@dataclass(frozen=True)
class Suspicion:
    """Arrays of shape `(examples,)`."""

    value: np.ndarray  # from 0 to 1; it orders the examples, and is not the chance that the label is wrong
    disputed: np.ndarray  # the class that the example may have instead; with several labels, the one to add or drop


def of_one_label(probabilities: np.ndarray, label: np.ndarray, balance: bool) -> Suspicion:
    """The probability of all the other classes. `probabilities` and the boolean `label` are `(examples, classes)`."""
    weighted = probabilities / _shares(label) / _self_confidence(probabilities, label) if balance else probabilities
    others = np.where(label, 0, weighted / weighted.sum(1, keepdims=True))
    predicted, runner_up = probabilities.argmax(1), np.where(label, -1, others).argmax(1)
    return Suspicion(others.sum(1).clip(max=1), np.where(predicted == label.argmax(1), runner_up, predicted))


def of_several_labels(probabilities: np.ndarray, label: np.ndarray, balance: bool) -> Suspicion:
    """The highest probability that a class is wrongly given or wrongly left out. The shapes are the same."""
    yes, no = probabilities, 1 - probabilities
    if balance:
        yes, no = yes / _shares(label), no / _shares(~label)
    against = np.where(label, no, yes) / (yes + no)
    return Suspicion(against.max(1), against.argmax(1))


def _shares(label: np.ndarray) -> np.ndarray:
    """`(classes,)`. A class that no example has is not rare but foreign to the data, and gets no boost."""
    shares = label.mean(0)
    return np.where(shares > 0, shares, 1)


def _self_confidence(probabilities: np.ndarray, label: np.ndarray) -> np.ndarray:
    """`(classes,)`: a class's mean probability among the examples that are labelled with it, or 1 if there are none."""
    counts = label.sum(0)
    means = (probabilities * label).sum(0) / counts.clip(1)
    return np.where(counts > 0, means.clip(_LOWEST_CONFIDENCE), 1)
