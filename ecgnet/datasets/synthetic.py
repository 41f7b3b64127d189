"""Simulated records, for the demo and the tests."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ecgnet.data.store import Entry, open_store
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared.leads import Leads, check_single_lead
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Count, Index, Probability
from ecgnet.signal.recording import Recording
from ecgnet.signal.simulator import RHYTHMS, simulate

_FS = 300


class Synthetic(RecordSet):
    """Simulated records of four rhythms, which need no download.

    Each record's `subtlety`, as `simulate` takes it, lies between 0 and `difficulty`.
    """

    name: str = "synthetic"
    n_records: Count = 1200
    duration_s: Annotated[float, Field(ge=2)] = 15
    simulator_seed: Index = 0
    leads: Leads = None
    difficulty: Probability = 0

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        check_single_lead(self.leads, self.name)
        names = [f"sim{number:05d}" for number in range(self.n_records)]
        labels = [RHYTHMS[number % len(RHYTHMS)] for number in range(self.n_records)]

        def draw(name: str) -> Entry:
            number = int(name.removeprefix("sim"))
            rng = np.random.default_rng([self.simulator_seed, number])
            subtlety = rng.uniform(0, self.difficulty) if self.difficulty else 0
            signal = simulate(labels[number], self.duration_s, _FS, rng, subtlety).signal
            return Entry(Recording(name, signal[None], _FS, ("I",)))

        source = ["synthetic", self.duration_s, self.simulator_seed, self.difficulty]
        store = open_store(self.cache(), source, names, draw, preprocess)
        note = "This data is simulated. For real ECG: python train.py data=physionet2017"
        return LabelledRecords(store, labels, RHYTHMS, "Simulated ECG", unscored=["noisy"], notes=[note])
