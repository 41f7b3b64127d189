"""The training set of the PhysioNet/CinC Challenge 2017."""

import os
from pathlib import Path

from ecgnet.data.store import Entry, open_store, stamps
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared.leads import Leads, check_single_lead
from ecgnet.errors import EcgnetError
from ecgnet.io.download import RemoteFile, provide
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.labels import read_labels
from ecgnet.preprocessing.pipeline import Preprocess

_URL = "https://physionet.org/files/challenge-2017/1.0.0/"
SIGNALS = RemoteFile(_URL, "training2017.zip", "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255")
LABELS = RemoteFile(_URL, "REFERENCE-v3.csv", "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b")
CLASSES = {"N": "normal", "A": "af", "O": "other", "~": "noisy"}


class PhysioNet2017(RecordSet):
    """The 8,528 single-lead records, with the labels in the file `labels`."""

    name: str = "physionet2017"
    labels: str = LABELS.name
    leads: Leads = None

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        check_single_lead(self.leads, self.name)
        folder, label_file = self.files()
        on_disk = {file.name[:-4]: file for file in folder.glob("A*/*.hea")}
        on_disk |= {file.name[:-4]: file for file in folder.glob("*.hea")}
        labels = dict(sorted(_read_classes(label_file).items()))
        stems = {name: str(on_disk[name])[:-4] if name in on_disk else f"{folder}/{name}" for name in labels}
        files = stamps(stem + suffix for stem in stems.values() for suffix in (".hea", ".mat"))
        store = open_store(
            self.cache(), files, list(labels), lambda name: Entry(read_record(Path(stems[name]))), preprocess
        )
        unlabelled = sorted(on_disk.keys() - labels.keys())
        return LabelledRecords(
            store,
            list(labels.values()),
            list(CLASSES.values()),
            f"PhysioNet 2017, labels {label_file.name}",
            unscored=["noisy"],
            left_out={f"no label in {label_file.name}": unlabelled},
        )

    def files(self) -> tuple[Path, Path]:
        """The folder with the records and the label file, which are downloaded if they are not there."""
        folder = self._signal_folder()
        return folder, self._label_file(folder)

    def _signal_folder(self) -> Path:
        root = self.folder("physionet2017")
        for folder in (root / "training2017", root / "training", root):
            if any(folder.glob("A*.hea")) or any(folder.glob("A*/A*.hea")):
                return folder
        return provide(SIGNALS, root, self.mirror_url())

    def _label_file(self, signals: Path) -> Path:
        root = self.folder("physionet2017")
        name = f"REFERENCE-{self.labels}.csv" if self.labels in ("original", "v0", "v1", "v2", "v3") else self.labels
        for folder in (root, signals, signals.parent, Path.cwd()):
            if (file := folder / Path(name).expanduser()).is_file():
                return file
        if name == LABELS.name:
            return provide(LABELS, root if os.access(root, os.W_OK) else self.cache(), self.mirror_url())
        present = sorted({file.name for folder in (root, signals) for file in folder.glob("*.csv")})
        raise EcgnetError(
            f"data.labels={self.labels} is not a file here or in {root}. Give a path, or one of: {', '.join(present)}."
        )


def _read_classes(file: Path) -> dict[str, str]:
    spellings = {spelling.casefold(): name for pair in CLASSES.items() for name in pair[1:] for spelling in pair}
    classes: dict[str, str] = {}
    for row in read_labels(file):
        record, label = row.record.rpartition("/")[2], spellings.get(row.label.casefold())
        if label is None:
            raise EcgnetError(
                f"{file}, line {row.line}: record {record} has the unknown label {row.label!r}. "
                f"Use {', '.join(CLASSES)} or {', '.join(CLASSES.values())}."
            )
        if classes.setdefault(record, label) != label:
            raise EcgnetError(
                f"{file}, line {row.line}: record {record} is both {classes[record]} and {label}. Keep one row."
            )
    return classes
