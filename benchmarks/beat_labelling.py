"""ecgnet beside openecg on the same raw records: the F1 of V, and the time. Needs `pip install 'openecg[report]'`.

Both models are loaded beforehand, and get the signal in memory. openecg gets the first lead at its own 500 Hz,
resampled outside its time. The two take turns, a record each.
"""

import argparse
import sys
import time
from collections import defaultdict

import numpy as np
import openecg
from beat_records import add_arguments, beats_of, unseen_records
from openecg.deploy import OnnxCodec
from timing import print_row, ratio

from ecgnet.evaluation import ec57
from ecgnet.io.formats.wfdb.records import read_annotations, read_record
from ecgnet.metrics import class_metrics
from ecgnet.preprocessing.filters import resample

OPENECG_FS = 500
OPENECG_CLASSES = {"vpc": "V", "fusion": "F", "paced": "Q"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth record, to save time")
    asked = parser.parse_args()
    codec, seconds, matrices = OnnxCodec(), defaultdict(list), defaultdict(list)
    for stem, model in list(unseen_records(asked.runs, asked.data))[:: asked.every]:
        recording = read_record(stem)
        reference = read_annotations(stem, recording.fs)
        for name, signal in (
            ("ecgnet, every good lead", recording.signal),
            ("ecgnet, first lead", recording.signal[0]),
        ):
            started = time.perf_counter()
            found = beats_of(model.predict(signal, recording.fs))
            seconds[name].append(time.perf_counter() - started)
            matrices[name].append(ec57.compare_beats(reference, *found, from_s=0))
        first_lead = resample(recording.signal[:1], recording.fs, OPENECG_FS)[0]
        started = time.perf_counter()
        beats = openecg.report(first_lead, OPENECG_FS, model=codec, max_beat_events=sys.maxsize).beats["events"]
        seconds["openecg"].append(time.perf_counter() - started)
        found = [beat["t_s"] for beat in beats], [OPENECG_CLASSES.get(beat["type"], "N") for beat in beats]
        matrices["openecg"].append(ec57.compare_beats(reference, *found, from_s=0))
    print_row(f"{len(seconds['openecg'])} records", "F1 V", "Seconds a record", "Speed-up", heading=True)
    for name, times in seconds.items():
        summary = class_metrics.summarise(np.array(matrices[name]), ec57.CLASSES, ["V"])
        f1 = "{:.3f} ({:.3f} to {:.3f})".format(summary["score"], *summary["intervals"]["score"])
        print_row(name, f1, f"{np.median(times):.2f}", ratio(seconds["openecg"], times, 0))


if __name__ == "__main__":
    main()
