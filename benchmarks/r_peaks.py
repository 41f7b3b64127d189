"""The R-peak detector beside wfdb's XQRS, on MLII (or else the first lead) of all 48 MIT-BIH records."""

import time
from collections import Counter

import numpy as np
from timing import print_row
from wfdb import processing

from ecgnet.datasets import MitBih
from ecgnet.datasets.mitbih import AAMI, DS1, in_flutter
from ecgnet.io.formats.wfdb.records import read_annotations, read_record
from ecgnet.preprocessing.peaks import detect_peaks

DETECTORS = {
    "ecgnet": lambda lead, fs: np.round(detect_peaks(lead, fs) * fs).astype(int),
    "XQRS": lambda lead, fs: processing.xqrs_detect(lead, fs, verbose=False),
}


def main() -> None:
    folder = MitBih().record_folder()
    totals: dict[tuple[str, str], Counter[str]] = {}
    for name in (folder / "RECORDS").read_text().split():
        recording = read_record(folder / name)
        lead, fs = (
            (recording.select(["MLII"]) if "MLII" in recording.leads else recording).signal[0],
            recording.fs,
        )
        marks = read_annotations(folder / name, fs)
        beats = np.round(marks.seconds[np.isin(marks.symbols, list("".join(AAMI.values())))] * fs).astype(int)
        for detector, detect in DETECTORS.items():
            started = time.perf_counter()
            found = detect(lead, fs)
            microseconds = round(1e6 * (time.perf_counter() - started))
            found = found[~in_flutter(found / fs, marks.seconds, marks.symbols)]
            match = processing.compare_annotations(beats, found, round(0.15 * fs))
            for records in ["all 48"] + ["outside DS1"] * (name not in DS1):
                counts = totals.setdefault((records, detector), Counter())
                counts.update(found=match.tp, missed=match.fn, false=match.fp, microseconds=microseconds)
    print_row("Records", "Detector", "Missed", "False", "Sensitivity", "Precision", "Seconds", heading=True)
    for key, n in sorted(totals.items()):
        rates = (f"{n['found'] / (n['found'] + n[error]):.2%}" for error in ("missed", "false"))
        print_row(*key, n["missed"], n["false"], *rates, f"{n['microseconds'] / 1e6:.1f}")


if __name__ == "__main__":
    main()
