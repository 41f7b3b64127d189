"""A build of the cache that was stopped goes on where it was, and ends in the same files."""

import hashlib

import numpy as np
import pytest
from helpers import KILLED, python

from ecgnet.data import raw_hashes, store_build
from ecgnet.data.store import Entry, open_store
from ecgnet.datasets.shared.leads import SameLeads
from ecgnet.errors import EcgnetError
from ecgnet.io.source import lead_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording

NAMES = list("0123456789")
KILLED_BUILD = """
import os, sys
from pathlib import Path
import numpy as np
from ecgnet.data import store_build
from ecgnet.data.store import Entry, open_store
from ecgnet.signal.recording import Recording

class Unchanged:  # in place of Preprocess, whose imports take seconds
    fs, model_dump = 100, dict
    def __call__(self, recording):
        return recording.signal

def read(name):
    if name == sys.argv[1]:
        os.kill(os.getpid(), 9)
    print(name, end="")
    return Entry(Recording(name, np.full((1, 3), int(name), np.float32), 100, ("I",)))

store_build.SAVE_EVERY_S = 0
store = open_store(Path("cache"), "key", "0123456", read, Unchanged())
print("", *(int(store.signal(i).sum()) for i in range(7)))
"""


@pytest.fixture(autouse=True)
def saves_after_each_record(monkeypatch):
    monkeypatch.setattr(store_build, "SAVE_EVERY_S", 0)


def build(cache, stop_at=None, gain=1, stop=KeyboardInterrupt):
    """The store, and the names that were read. Records 0 and 3 are unreadable, and from 5 on the leads are swapped."""
    wanted, asked = SameLeads("all"), []

    def read(name):
        asked.append(name)
        if name == stop_at:
            raise stop
        if name in "03":
            raise EcgnetError(f"Record {name} is damaged.")
        signal = gain * np.random.default_rng(int(name)).normal(size=(2, 100 + int(name)))
        recording = Recording(name, signal, 150, ("A", "B") if name < "5" else ("B", "A"))
        return Entry(recording, wanted(name, recording.leads), {"marks": np.array(["x" * int(name)] * int(name))})

    return open_store(cache, "key", NAMES, read, Preprocess(scale="none"), skip_unreadable=True), "".join(asked)


def content(store):
    files = {file.name: file.read_bytes() for file in store.folder.iterdir() if file.name != "arrays.npz"}
    return files, [marks.tolist() for marks in store.arrays["marks"]]


@pytest.fixture
def interrupted(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        build(tmp_path / "cache", stop_at="7")
    return next((tmp_path / "cache").glob("*.partial"))


def test_a_killed_process_is_continued():
    assert python("-c", KILLED_BUILD, "5").code in KILLED
    assert python("-c", KILLED_BUILD, "none").out == "0456 0 3 6 9 12 15 18\n"


def test_it_ends_as_an_unbroken_build_does(tmp_path, interrupted, monkeypatch):
    with (interrupted / "signals.f32").open("ab") as signals:
        signals.write(b"half a record")
    store, asked = build(interrupted.parent)
    assert asked == "016789"  # up to the first readable record, the last saved one, and the rest
    monkeypatch.setattr(store_build, "SAVE_EVERY_S", 1000)
    assert content(store) == content(build(tmp_path / "unbroken")[0])
    assert list(store.unreadable) == ["0", "3"]


@pytest.mark.parametrize("damaged", ["signals.f32", "progress/0.npz", "progress/4.npz"])
def test_what_is_damaged_is_read_again(tmp_path, interrupted, damaged):
    (interrupted / damaged).write_bytes((interrupted / damaged).read_bytes()[:50])
    assert content(build(interrupted.parent)[0]) == content(build(tmp_path / "unbroken")[0])


def test_it_starts_again_if_the_records_now_read_otherwise(tmp_path, interrupted):
    assert content(build(interrupted.parent, gain=2)[0]) == content(build(tmp_path / "unbroken", gain=2)[0])


def test_a_build_that_fails_frees_its_disk_space(tmp_path):
    with pytest.raises(OSError, match="full"):
        build(tmp_path / "cache", stop_at="7", stop=OSError("full"))
    assert not list((tmp_path / "cache").glob("*.partial"))


@pytest.mark.parametrize(("levels", "with_nan", "is_hashed"), [(15, False, False), (15, True, True), (16, False, True)])
def test_a_lead_hash_is_of_the_signs_of_its_steps(levels, with_nan, is_hashed):
    samples = np.random.default_rng(0).integers(0, levels, 500).astype(float)
    if with_nan:  # which counts as one level
        samples[[0, 100, 101, 300]] = np.nan
    signs = np.sign(np.nan_to_num(np.diff(samples))).astype(np.int8)
    expected = hashlib.sha256((signs * signs[signs != 0][0]).tobytes()).hexdigest()[:14]
    assert raw_hashes.lead_hashes([lead_of("I", 100, samples)]) == [expected] * is_hashed
