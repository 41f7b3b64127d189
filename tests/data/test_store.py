import pickle

import numpy as np
import pytest
from helpers import KILLED, finish, python, start

from ecgnet.data.store import Entry, open_store
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording

BUILD = """
import os, sys, time
from pathlib import Path
import numpy as np
from ecgnet.data.store import *
from ecgnet.signal.recording import Recording

def read(name):
    if name == "b" and sys.argv[1] == "die":
        os.kill(os.getpid(), 9)
    print("read", name)
    time.sleep(0.3)
    return Entry(Recording(name, np.arange(50.0)[None], 150, ("I",)))

print(open_store(Path("cache"), "key", ["a", "b"], read, Preprocess(scale="none")).signal(1).sum())
"""


@pytest.fixture
def store_of(tmp_path):
    def read(name):
        store_of.reads += 1
        return Entry(Recording(name, np.arange(float(name))[None] * [[1], [-1]], 150, ("I", "II")))

    def store_of(key="key", **settings):
        return open_store(tmp_path, key, ["5", "100000"], read, Preprocess(scale="none", **settings))

    store_of.reads = 0
    return store_of


def test_it_is_built_once_for_each_key_and_settings(store_of):
    store_of(), store_of()
    assert store_of.reads == 2
    store_of("changed files")
    assert store_of(clip=2).signal(0).max() == 2
    assert store_of.reads == 6


def test_a_damaged_cache_is_rebuilt(store_of):
    (store_of().folder / "signals.f32").write_bytes(b"\0" * 80)
    assert store_of().signal(1)[0, -1] == 99_999


def test_a_worker_gets_the_map_and_not_a_copy(store_of):
    sent = pickle.dumps(store_of())
    assert len(sent) < 2000
    assert not pickle.loads(sent).signal(1).flags.writeable


def test_windows_never_cross_into_another_record(store_of):
    windows = store_of().windows(np.array([0, 1, 1]), np.array([-1, -2, 99_996]), 7)
    assert windows[:, 0].tolist() == [
        [4, 0, 1, 2, 3, 4, 0],
        [0, 0, 0, 1, 2, 3, 4],
        [*range(99_996, 100_000), *[99_999] * 3],
    ]
    assert (windows[:, 1] == -windows[:, 0]).all()


@pytest.mark.slow
def test_after_a_killed_build_parallel_jobs_share_one_new_build():
    assert python("-c", BUILD, "die").code in KILLED
    outputs = [finish(process).out for process in [start("-c", BUILD, "live") for _ in range(2)]]
    assert sorted(outputs) == ["1225.0\n", "read a\nread b\n1225.0\n"]
