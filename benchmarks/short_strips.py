"""AF in lead I of 10 s clinical recordings, without atrial flutter.

The folder holds WFDB records, and either `rhythms.csv` with the 0/1 columns AFIB and AFLT, as for PTB-XL, or SNOMED
codes after `#Dx:` in each header, as for Chapman-Shaoxing.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import print_row

import ecgnet
from ecgnet.metrics import class_metrics

SNOMED = {"164889003": "AFIB", "164890007": "AFLT", "427084000": "STACH"}


def labelled_records(folder: Path) -> Iterator[tuple[Path, str, set[str]]]:
    """Each header, its patient and its rhythm statements."""
    headers = {header.stem: header for header in sorted(folder.rglob("*.hea"))}
    if (folder / "rhythms.csv").is_file():
        for row in pd.read_csv(folder / "rhythms.csv", dtype=str).to_dict("records"):
            statements = {str(name) for name, value in row.items() if name.isupper() and value == "1"}
            yield headers[Path(row["record"]).name], row["patient"], statements
    else:
        for name, header in headers.items():
            codes = re.findall(r"\d+", header.read_text().partition("Dx:")[2].splitlines()[0])
            yield header, name, {SNOMED[code] for code in codes if code in SNOMED}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("runs", nargs="*", default=["bundled", "bundled_v1"], metavar="RUN")
    asked = parser.parse_args()
    records = [record for record in labelled_records(asked.folder) if "AFLT" not in record[2]]
    print_row("Model", "AF", "Others", "F1", "Sensitivity", "Specificity", "Sinus tachycardia called AF", heading=True)
    for run in asked.runs:
        model, rows = ecgnet.load(run), []
        for header, patient, statements in records:
            try:
                called = model.predict(header, lead="I").label == "af"
            except ecgnet.EcgnetError as error:
                print(f"Left out: {error}")
                continue
            rows.append((patient, "AFIB" in statements, called, "STACH" in statements))
        patient_of, truth, called_af, tachycardia = map(np.array, zip(*rows, strict=True))
        patients, group = np.unique(patient_of, return_inverse=True)
        found = class_metrics.summarise(
            class_metrics.confusion(truth, called_af, 2, group, len(patients)), ["other", "af"], ["af"]
        )
        af, (low, high) = found["per_class"]["af"], found["intervals"]["score"]
        figures = f"{af['f1']:.3f} ({low:.3f} to {high:.3f})", f"{af['sensitivity']:.3f}", f"{af['specificity']:.3f}"
        mistaken = f"{(called_af & tachycardia & ~truth).sum()} of {(tachycardia & ~truth).sum()}"
        print_row(run, truth.sum(), (~truth).sum(), *figures, mistaken)


if __name__ == "__main__":
    main()
