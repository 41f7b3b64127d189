"""Sensitivity and positive predictivity from the raw signal, clean and under electrode-motion noise."""

import argparse
from collections import defaultdict

import numpy as np
from beat_records import add_arguments, beats_of, unseen_records
from timing import print_row

from ecgnet.data.base import data_folder
from ecgnet.data.noise import read_noise
from ecgnet.evaluation import ec57, metrics
from ecgnet.io.wfdb_files import read_annotations, read_record

HEADINGS = ("QRS Se", "QRS +P", "S Se", "S +P", "V Se", "V +P")


def percentages(matrices: np.ndarray) -> list[str]:
    """The mean over `(records, 6, 6)` of each figure, among the records where it is defined."""
    figures = [values[np.isfinite(values)] for pair in ec57.statistics(matrices).values() for values in pair]
    return [f"{100 * values.mean():.1f}" if len(values) else "" for values in figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--snr", type=float, nargs="*", default=[18, 12, 6, 0], metavar="DB")
    parser.add_argument("--records", action="store_true", help="also print a row for each clean record")
    asked = parser.parse_args()
    noise = read_noise(data_folder(None, "nstdb"), "em", "test")
    names, whole, by_noise = [], [], defaultdict(list)
    for stem, model in unseen_records(asked.runs, asked.data):
        recording = read_record(stem)
        reference, found = read_annotations(stem, recording.fs), beats_of(model.predict(stem))
        names.append(stem.name)
        whole.append(ec57.compare_beats(reference, *found, from_s=0))
        by_noise["none"].append(ec57.compare_beats(reference, *found))
        for snr in asked.snr:
            noisy = model.predict(ec57.with_noise(recording, reference, noise, snr), recording.fs)
            by_noise[f"{snr:g} dB"].append(ec57.compare_beats(reference, *beats_of(noisy)))

    print_row("Noise", "Statistic", *HEADINGS, heading=True)
    for level, matrices in by_noise.items():
        print_row(level, "gross", *percentages(np.sum(matrices, axis=0, keepdims=True)))
        print_row("", "mean of records", *percentages(np.array(matrices)))
    if asked.records:
        print()
        print_row("Record", "S beats", "V beats", *HEADINGS, heading=True)
        for name, matrix in zip(names, by_noise["none"], strict=True):
            print_row(name, *matrix[1:3].sum(1).astype(int), *percentages(matrix[None]))
    summary = metrics.summarise(np.array(whole), ec57.CLASSES, ["N", "S", "V"])
    print(f"\nF1 over the whole of {len(names)} clean records, where every wrong label counts:")
    for name in ("S", "V"):
        low, high = summary["intervals"]["per_class"][name]["f1"]
        print(f"{name} {summary['per_class'][name]['f1']:.3f} ({low:.3f} to {high:.3f})")


if __name__ == "__main__":
    main()
