import argparse
import csv
import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import ecgnet
from ecgnet.cli import options
from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe
from ecgnet.inference.results import Prediction, Window, likeliest
from ecgnet.io.text import as_cell, printable

_LISTED_EPISODES, _LISTED_BEATS = 20, 50


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet predict", description="Classify WFDB, EDF, .npy and text recordings.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files or folders")
    options.add_reading(parser)
    options.add_units(parser)
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument("--windows", action="store_true", help="list every beat, and in CSV every window too")
    parser.add_argument("--annotations", type=Path, metavar="DIR", help="write WFDB annotations, as NAME.ecgnet")
    asked = parser.parse_intermixed_args(arguments)

    files, predictor = _expand(asked.files), ecgnet.load(asked.run, asked.trust)
    if asked.annotations and (twins := [stem for stem, n in Counter(f.stem for f in files).items() if n > 1]):
        raise EcgnetError(f"Two files are named {twins[0]}, and so would their annotations be. Predict them apart.")
    results, writer = [], csv.writer(sys.stdout, lineterminator="\n")
    beat_columns = ["peak_s", "sample"] if asked.windows and predictor.cutter.by_beat else []
    if asked.format == "csv":
        headings = ["file", "lead", "start_s", "end_s", "label", *(f"p_{name}" for name in predictor.classes)]
        writer.writerow([*headings, "af_burden", "reason", *beat_columns])
    for file in files:
        try:
            prediction = predictor.classify(predictor.open(file, asked.fs, asked.lead, units=asked.units))
            if prediction.label is None:
                say(printable(f"{file} gets no diagnosis: {prediction.reason}."))
            elif asked.annotations:
                from ecgnet.inference.annotations import EXTENSION, write_annotations

                write_annotations(prediction, asked.annotations / f"{file.stem}.{EXTENSION}")
        except (EcgnetError, OSError) as error:
            prediction = Prediction(reason=describe(error))
            say(printable(f"Error: {prediction.reason}"))
        for note in prediction.notes:
            say(printable(f"{file}: {note}"))
        results.append(prediction)
        if asked.format == "csv":
            writer.writerows(_csv_rows(file, prediction, predictor.classes, asked.windows, beat_columns))
        elif asked.format == "table" and prediction.leads:
            print("\n".join(map(printable, _lines(file, prediction, asked.windows))), flush=True)
    if asked.format == "json":
        print(json.dumps([{"file": str(f)} | result.as_dict() for f, result in zip(files, results, strict=True)]))
    if any(result.label is None for result in results):
        sys.exit(1)


def _expand(paths: list[Path]) -> list[Path]:
    from ecgnet.io.signals import SUFFIXES, recordings_below

    files: dict[Path, Path] = {}
    for path in paths:
        found = list(recordings_below(path)) if path.is_dir() else [path]
        if not found:
            raise EcgnetError(f"{path} holds no recording. Give a folder with {', '.join(SUFFIXES)} files.")
        for file in found:  # A shell's pattern names both files of a WFDB record.
            files.setdefault(file.with_suffix(".hea") if file.suffix in (".dat", ".mat") else file, file)
    return list(files.values())


def _lines(file: Path, prediction: Prediction, every_beat: bool) -> list[str]:
    facts = f"lead {', '.join(prediction.leads)}; {prediction.fs:g} Hz; {_clock(prediction.duration_s or 0)}"
    if prediction.label is None:
        return [f"{file}: no diagnosis, {prediction.reason} ({facts})"]
    if prediction.beats is not None:
        counts = "  ".join(f"{name} {count:,}" for name, count in prediction.beats.items())
        return [
            f"{file}: {sum(prediction.beats.values()):,} beats ({facts})",
            f"  {counts}",
            *_beat_lines(prediction, every_beat),
        ]
    chances = "  ".join(f"{name} {value:.3f}" for name, value in likeliest(prediction).items())
    lines = [f"{file}: {prediction.label or 'no label'} ({facts})", f"  {chances}"]
    if (prediction.duration_s or 0) > 120 or len(prediction.episodes) > 1:
        if prediction.af_burden is not None:
            lines.append(f"  AF burden {prediction.af_burden:.1%}")
        listed, rest = prediction.episodes[:_LISTED_EPISODES], prediction.episodes[_LISTED_EPISODES:]
        lines += [f"  {_clock(e.start_s)} to {_clock(e.end_s)}  {_named(e.label)}" for e in listed]
        if rest:
            lines.append(f"  and {len(rest):,} more episodes, which --format json lists")
    return lines


def _beat_lines(prediction: Prediction, every_beat: bool) -> list[str]:
    """Every beat of a short recording, and of a long one the first that are not normal."""
    beats = [window for window in prediction.windows if window.peak_s is not None]
    listed = beats
    if not every_beat and len(beats) > _LISTED_BEATS:
        normal = next(iter(prediction.beats or ()))
        listed = [beat for beat in beats if beat.label != normal][:_LISTED_BEATS]
    lines = [f"  {'Seconds':>10}  {'Sample':>10}  Label  Probability"] if listed else []
    for beat in listed:
        lines.append(f"  {beat.peak_s:10.3f}  {beat.sample:10}  {beat.label:5}  {max(beat.probabilities.values()):.3f}")
    if len(listed) < len(beats):
        lines.append(f"  --windows lists all {len(beats):,} beats with their times and samples")
    return lines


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


def _named(label: str | None) -> str:
    return "no diagnosis" if label is None else label or "no label"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
