"""Write PhysioNet 2017's final labels with some of them made wrong, to try ways of finding wrong labels.

scattered   5% are wrong. Half are any records with any other label. For the other half, each class loses equally many
            records, which go to the other classes in proportion to their sizes.
overlooked  The rarest class loses four in five of its records in that way, and nothing else changes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from ecgnet.datasets import PhysioNet2017


def scattered(labels: pd.Series, rng: np.random.Generator, share: float = 0.05) -> pd.Series:
    """A copy of `labels` in which a `share` is wrong, in every class."""
    classes, half, corrupted = np.unique(labels), round(share * len(labels) / 2), labels.copy()
    for name in classes:
        corrupted.update(_moved_out(labels, name, min(half // len(classes), (labels == name).sum()), rng))
    for record in rng.choice(labels.index[corrupted == labels], half, replace=False):
        corrupted[record] = rng.choice(classes[classes != labels[record]])
    return corrupted


def overlooked(labels: pd.Series, rng: np.random.Generator) -> pd.Series:
    """A copy of `labels` in which most of the rarest class is missed."""
    sizes, corrupted = labels.value_counts(), labels.copy()
    corrupted.update(_moved_out(labels, sizes.idxmin(), round(0.8 * sizes.min()), rng))
    return corrupted


def _moved_out(labels: pd.Series, name: str, count: int, rng: np.random.Generator) -> pd.Series:
    """New labels for `count` records of the class `name`."""
    others = labels.value_counts().sort_index().drop(name)
    records = rng.choice(labels.index[labels == name], count, replace=False)
    return pd.Series(rng.choice(others.index, count, p=others / others.sum()), records)


def final_labels() -> pd.Series:
    """The challenge's last labels, by record."""
    return pd.read_csv(PhysioNet2017().files()[1], header=None, index_col=0)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["scattered", "overlooked"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    labels, rng = final_labels(), np.random.default_rng(asked.seed)
    corrupted = scattered(labels, rng) if asked.kind == "scattered" else overlooked(labels, rng)
    corrupted.to_csv(asked.file, header=False)
    print(pd.crosstab(labels.rename("final"), corrupted.rename("written")))


if __name__ == "__main__":
    main()
