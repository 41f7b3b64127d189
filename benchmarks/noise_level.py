"""The signal's power that `noise_db=` goes by, against that of the marked beats, on each lead of MIT-BIH."""

import numpy as np

from ecgnet.datasets.base import data_folder
from ecgnet.datasets.shared.databases import DATABASES
from ecgnet.evaluation.ec57 import with_noise
from ecgnet.evaluation.noise_stress import signal_power
from ecgnet.io.formats.wfdb.records import read_annotations, read_record
from ecgnet.signal.recording import Recording


def main() -> None:
    folder, differences = DATABASES["mitbih"].folder(data_folder(None, "mitbih"), None), []
    # At 0 dB, a square wave is added with the very power that the marked beats have.
    square_wave = Recording("square", np.resize([1.0, -1.0], (1, 3600)), 360, ("noise",))
    for name in (folder / "RECORDS").read_text().split():
        recording = read_record(folder / name)
        added = with_noise(recording, read_annotations(folder / name, recording.fs), square_wave, 0) - recording.signal
        for lead, marked in zip(recording.signal, (added**2).max(1), strict=True):
            differences.append(10 * np.log10(signal_power(lead, recording.fs) / marked))
    low, median, high, most = np.percentile(differences, [5, 50, 95, 100])
    print(f"{len(differences)} leads: median {median:+.1f} dB, 90% from {low:+.1f} to {high:+.1f}, at most {most:+.1f}")


if __name__ == "__main__":
    main()
