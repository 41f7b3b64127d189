"""A rhythm model on another device: AF in 30 s windows of MIT-BIH that lie wholly in AF or wholly outside it."""

import sys

import numpy as np
from timing import print_row

import ecgnet
from ecgnet.datasets import MitBih
from ecgnet.io.formats.wfdb.records import read_annotations
from ecgnet.metrics import class_metrics


def main() -> None:
    model, folder = ecgnet.load(sys.argv[1] if sys.argv[1:] else "bundled"), MitBih().record_folder()
    rows = []
    for name in (folder / "RECORDS").read_text().split():
        prediction = model.predict(folder / name)
        marks = read_annotations(folder / name, prediction.fs or 0)
        changes = np.char.startswith(marks.notes, "(")
        for window in prediction.windows:
            first, last = np.searchsorted(marks.seconds[changes], [window.start_s, window.end_s])
            rhythms = set(marks.notes[changes][max(first - 1, 0) : last])
            if rhythms == {"(AFIB"} or not rhythms & {"(AFIB", "(AFL"}:
                rows.append(
                    (int(name.replace("202", "201")), "(AFIB" in rhythms, window.label == "af", rhythms == {"(N"})
                )
    patient, truth, called, sinus = np.array(rows).T
    print_row("AF against", "AF windows", "Others", "Sensitivity", "Specificity", heading=True)
    for against, chosen in (("all but flutter", truth >= 0), ("sinus rhythm", (truth | sinus) > 0)):
        patients, group = np.unique(patient[chosen], return_inverse=True)
        matrices = class_metrics.confusion(truth[chosen], called[chosen], 2, group, len(patients))
        found = class_metrics.summarise(matrices, ["other", "af"], ["af"])
        rates = [
            "{:.1%} ({:.1%} to {:.1%})".format(
                found["per_class"]["af"][rate], *found["intervals"]["per_class"]["af"][rate]
            )
            for rate in ("sensitivity", "specificity")
        ]
        print_row(against, *(found["per_class"][name]["support"] for name in ("af", "other")), *rates)


if __name__ == "__main__":
    main()
