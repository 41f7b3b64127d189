"""`ecgnet report` against the annotations of MIT-BIH: the mean heart rate, V burden and AF burden of each record.

The annotated rate is that of all annotated beats, outside ventricular flutter. V includes ventricular escape beats and
no fusion beats. AF is the time under the rhythm note AFIB, as a share of the whole record: atrial flutter is not AF.
"""

import argparse
from pathlib import Path

import numpy as np
from timing import print_row

from ecgnet.datasets import MitBih
from ecgnet.datasets.mitbih import DS1, DS2
from ecgnet.datasets.wfdb_beats import AAMI, annotated_beats, in_flutter
from ecgnet.holter import Holter
from ecgnet.io.formats.wfdb.records import read_annotations

LIMITS = {"Mean heart rate": (1, "beat a minute"), "V burden": (2, "points"), "AF burden": (5, "points")}


def annotated(stem: Path, fs: float, duration_s: float) -> list[float]:
    """The mean heart rate, and the percentages of V beats, of AF and of atrial flutter."""
    marks = read_annotations(stem, fs)
    seconds, classes = annotated_beats(marks.seconds, marks.symbols, stem.name)
    intervals = np.diff(seconds)[~in_flutter((seconds[:-1] + seconds[1:]) / 2, marks.seconds, marks.symbols)]
    changes = np.char.startswith(marks.notes, "(")
    lengths_s = np.diff(marks.seconds[changes], append=duration_s)
    rhythms = [100 * lengths_s[marks.notes[changes] == note].sum() / duration_s for note in ("(AFIB", "(AFL")]
    return [60 / intervals.mean(), 100 * np.mean(classes == list(AAMI).index("V")), *rhythms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", choices=["ds2", "ds1"], default="ds2", help="the beat model was trained on ds1")
    records = DS2 if parser.parse_args().data == "ds2" else DS1
    holter, folder, errors = Holter(), MitBih().record_folder(), []
    headings = [heading for name in ("Rate", "V, %", "AF, %") for heading in (name, "Error")]
    print_row("Record", *headings, "Atrial flutter, %", "Unreadable, s", heading=True)
    for name in records:
        report = holter.analyse(folder / name).report
        *truth, flutter = annotated(folder / name, report.fs or 0, report.duration_s or 0)
        found = np.array([report.heart_rate.mean, report.ectopy["V"].burden, report.af_burden], float) * [1, 100, 100]
        errors.append(found - truth)
        cells = []
        for value, error, (limit, _) in zip(truth, errors[-1], LIMITS.values(), strict=True):
            cells += [f"{value:.1f}", f"{error:+.1f}" if abs(error) <= limit else f"**{error:+.1f}**"]
        print_row(name, *cells, f"{flutter:.1f}", f"{report.unreadable_s:.0f}")
    print()
    print_row("Figure", "Within", "Records", "Median error", "Largest error", heading=True)
    for (name, (limit, unit)), sizes in zip(LIMITS.items(), np.abs(errors).T, strict=True):
        met = f"{(sizes <= limit).sum()} of {len(sizes)}"
        print_row(name, f"{limit} {unit}", met, f"{np.median(sizes):.2f}", f"{sizes.max():.1f}")


if __name__ == "__main__":
    main()
