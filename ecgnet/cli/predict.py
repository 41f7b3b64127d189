import argparse
import csv
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ecgnet
from ecgnet.cli import batch, options
from ecgnet.cli.predict_table import table_lines
from ecgnet.console import say
from ecgnet.errors import EcgnetError
from ecgnet.inference.results import Prediction, Window
from ecgnet.io.text import as_cell, printable


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet predict", description="Classify ECG recordings: WFDB, EDF, text and more.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files or folders")
    options.add_reading(parser)
    options.add_ecg_check(parser)
    options.add_units(parser)
    options.add_device(parser)
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument("--windows", action="store_true", help="list every beat, and in CSV every window too")
    parser.add_argument("--annotations", type=Path, metavar="DIR", help="write WFDB annotations, as NAME.ecgnet")
    asked = parser.parse_intermixed_args(arguments)

    files = batch.expand(asked.files)
    predictor = ecgnet.load(asked.run, asked.trust, options.device(asked), asked.ecg_check)
    if asked.annotations and (twins := [stem for stem, n in Counter(f.stem for f in files).items() if n > 1]):
        raise EcgnetError(f"Two files are named {twins[0]}, and so would their annotations be. Predict them apart.")
    objects, all_labelled, writer = [], True, csv.writer(sys.stdout, lineterminator="\n")
    beat_columns = ["peak_s", "sample"] if asked.windows and predictor.cutter.by_beat else []
    if asked.format == "csv":
        headings = ["file", "lead", "start_s", "end_s", "label", *(f"p_{name}" for name in predictor.classes)]
        writer.writerow([*headings, "af_burden", "reason", *beat_columns])

    def formatted(file: Path, prediction: Prediction) -> list[Any]:
        """Rows of CSV, lines of the table, or one JSON object."""
        if asked.format == "csv":
            return _csv_rows(file, prediction, predictor.classes, asked.windows, beat_columns)
        if asked.format == "json":
            return [batch.as_json({"file": str(file)} | prediction.as_dict())]
        return table_lines(file, prediction, asked.windows) if prediction.leads else []

    for file in files:
        try:
            prediction = predictor.classify(predictor.open(file, asked.fs, asked.lead, units=asked.units))
            if prediction.label is None:
                say(printable(f"{file} gets no diagnosis: {prediction.reason}."))
            elif asked.annotations:
                from ecgnet.inference.annotations import EXTENSION, write_annotations

                write_annotations(prediction, asked.annotations / f"{file.stem}.{EXTENSION}")
            output = formatted(file, prediction)
        except Exception as error:
            prediction = Prediction(reason=batch.tell_fault(file, error))
            output = formatted(file, prediction)
        for note in prediction.notes:
            say(printable(f"{file}: {note}"))
        all_labelled &= prediction.label is not None
        if asked.format == "csv":
            writer.writerows(output)
        elif asked.format == "json":
            objects += output
        elif output:
            print("\n".join(map(printable, output)), flush=True)
    if asked.format == "json":
        print(f"[{', '.join(objects)}]")
    if not all_labelled:
        sys.exit(1)


def _csv_rows(
    file: Path, prediction: Prediction, classes: list[str], windows: bool, beat_columns: list[str]
) -> list[list[object]]:
    rows: list[list[object]] = []
    parts: Sequence[Window | Prediction] = prediction.windows if windows and prediction.windows else [prediction]
    for part in parts:
        span = getattr(part, "start_s", 0), getattr(part, "end_s", prediction.duration_s)
        chances = [part.probabilities.get(name) for name in classes]
        row = [
            str(file),
            " ".join(prediction.leads),
            *span,
            part.label,
            *chances,
            getattr(part, "af_burden", None),
            part.reason,
            *(getattr(part, name, None) for name in beat_columns),
        ]
        rows.append([as_cell(c) if isinstance(c, str) else round(c, 6) if isinstance(c, float) else c for c in row])
    return rows
