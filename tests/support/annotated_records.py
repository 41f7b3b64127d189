"""Simulated WFDB records with beat and rhythm annotations."""

from pathlib import Path

import numpy as np
import wfdb

from ecgnet.signal.simulator import simulate

RHYTHM_NOTES = [(0, "(N"), (12, "(AFIB\0"), (24, "(VT")]


def write_records(root, names, annotator="qrs", ticks=1):
    """36 s each, at rates and with leads that differ. Annotations count in `ticks` for each sample."""
    expected = {}
    for number, name in enumerate(names):
        fs, folder = (128, 250, 257)[number % 3], (root / name).parent
        folder.mkdir(parents=True, exist_ok=True)
        beats = simulate("other", 36, fs, np.random.default_rng([number, 7]))
        leads = {"ABP": np.sin(np.arange(36 * fs) / fs), f"V{number % 6 + 1}": beats.signal, "MLIII": -beats.signal / 2}
        if number % 2:
            leads["aVR"] = 2 * beats.signal
        columns, stem = np.array(list(leads.values())).T, Path(name).name
        wfdb.wrsamp(stem, fs, ["mV"] * len(leads), list(leads), columns, fmt=["16"] * len(leads), write_dir=str(folder))
        symbols = np.where(beats.ectopic, "r", "B")
        symbols[[5, 9]] = ["n", "F"]
        marks = [(round(at * fs * ticks), symbol, "") for at, symbol in zip(beats.peaks_s, symbols, strict=True)]
        marks += [(at * fs * ticks, "+", note) for at, note in RHYTHM_NOTES]
        samples, symbols, notes = zip(*sorted(marks), strict=True)
        options = {"aux_note": list(notes), "fs": fs * ticks, "write_dir": str(folder)}
        wfdb.wrann(stem, annotator, np.array(samples), list(symbols), **options)
        expected[name] = [(at, {"B": "N", "n": "S", "r": "V", "F": "F"}[s]) for at, s, _ in sorted(marks) if s != "+"]
        expected[name] = [(at / fs / ticks, label) for at, label in expected[name]]
    return expected
