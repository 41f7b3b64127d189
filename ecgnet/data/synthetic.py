from typing import Annotated

import numpy as np
from pydantic import Field

from ecgnet.data.leads import Leads, check_single_lead
from ecgnet.data.records import LabelledRecords, RecordSet
from ecgnet.data.simulator import RHYTHMS, simulate
from ecgnet.data.store import Entry, open_store
from ecgnet.io.recording import Recording
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Count, Index

_FS = 300


class Synthetic(RecordSet):
    """Simulated records of four rhythms, which need no download."""

    name: str = "synthetic"
    n_records: Count = 1200
    duration_s: Annotated[float, Field(ge=2)] = 15
    simulator_seed: Index = 0
    leads: Leads = None

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        check_single_lead(self.leads, self.name)
        names = [f"sim{number:05d}" for number in range(self.n_records)]
        labels = [RHYTHMS[number % len(RHYTHMS)] for number in range(self.n_records)]

        def draw(name: str) -> Entry:
            number = int(name.removeprefix("sim"))
            rng = np.random.default_rng([self.simulator_seed, number])
            return Entry(Recording(name, simulate(labels[number], self.duration_s, _FS, rng).signal[None], _FS, ("I",)))

        store = open_store(self.cache(), ["synthetic", self.duration_s, self.simulator_seed], names, draw, preprocess)
        note = "This data is simulated. For real ECG: python train.py data=physionet2017"
        return LabelledRecords(store, labels, RHYTHMS, "Simulated ECG", unscored=["noisy"], notes=[note])
