"""Sensitivity and positive predictivity from the raw signal, clean and under electrode-motion noise."""

import argparse
from collections import defaultdict

import numpy as np
from beat_records import add_arguments, beats_of, unseen_records
from timing import print_row

from ecgnet.datasets.base import data_folder
from ecgnet.datasets.nstdb import read_noise
from ecgnet.evaluation import ec57
from ecgnet.io.formats.wfdb.records import Annotations, read_annotations, read_record
from ecgnet.metrics import class_metrics

HEADINGS = ("QRS Se", "QRS +P", "S Se", "S +P", "V Se", "V +P")
Marks = tuple[Annotations, list[float], list[str]]  # a record's reference, and the found beats' times and labels


def percentages(matrices: np.ndarray) -> list[str]:
    """The mean over `(records, 6, 6)` of each figure, among the records where it is defined."""
    figures = [values[np.isfinite(values)] for pair in ec57.statistics(matrices).values() for values in pair]
    return [f"{100 * values.mean():.1f}" if len(values) else "" for values in figures]


def print_tables(names: list[str], marks: dict[str, list[Marks]], convention: str, each_record: bool) -> None:
    """`marks` has each record's, for each level of noise."""
    by_noise = {
        level: np.array([ec57.compare_beats(*record, convention=convention) for record in records])
        for level, records in marks.items()
    }
    print(f"Convention {convention}: the escape beats e and j count as {ec57.CONVENTIONS[convention]}.\n")
    print_row("Noise", "Statistic", *HEADINGS, heading=True)
    for level, matrices in by_noise.items():
        print_row(level, "gross", *percentages(matrices.sum(axis=0, keepdims=True)))
        print_row("", "mean of records", *percentages(matrices))
    if each_record:
        print()
        print_row("Record", "S beats", "V beats", *HEADINGS, heading=True)
        for name, matrix in zip(names, by_noise["none"], strict=True):
            print_row(name, *matrix[1:3].sum(1).astype(int), *percentages(matrix[None]))
    whole = [ec57.compare_beats(*record, from_s=0, convention=convention) for record in marks["none"]]
    summary = class_metrics.summarise(np.array(whole), ec57.CLASSES, ["N", "S", "V"])
    print(f"\nF1 over the whole of {len(names)} clean records, where every wrong label counts:")
    for name in ("S", "V"):
        low, high = summary["intervals"]["per_class"][name]["f1"]
        print(f"{name} {summary['per_class'][name]['f1']:.3f} ({low:.3f} to {high:.3f})")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--snr", type=float, nargs="*", default=[18, 12, 6, 0], metavar="DB")
    parser.add_argument("--records", action="store_true", help="also print a row for each clean record")
    parser.add_argument("--convention", choices=list(ec57.CONVENTIONS), help="default: the tables of both")
    asked = parser.parse_args()
    noise = read_noise(data_folder(None, "nstdb"), "em", "test")
    names, marks = [], defaultdict[str, list[Marks]](list)
    for stem, model in unseen_records(asked.runs, asked.data):
        recording = read_record(stem)
        reference = read_annotations(stem, recording.fs)
        names.append(stem.name)
        marks["none"].append((reference, *beats_of(model.predict(stem))))
        for snr in asked.snr:
            noisy = model.predict(ec57.with_noise(recording, reference, noise, snr), recording.fs)
            marks[f"{snr:g} dB"].append((reference, *beats_of(noisy)))
    for convention in [asked.convention] if asked.convention else ec57.CONVENTIONS:
        print_tables(names, marks, convention, asked.records)


if __name__ == "__main__":
    main()
