import importlib
import pickle
import pkgutil
import warnings
from dataclasses import replace

import pytest
from helpers import TINY, python, train

import ecgnet
from ecgnet._compat.names import MOVED_MODULES, MOVED_NAMES, SUCCESSORS
from ecgnet.beats.single import Beat
from ecgnet.io.download import files
from ecgnet.signal.recording import Recording


def old_module(path):
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module(f"ecgnet.{path}")


def test_each_moved_name_is_the_new_object_and_warns_with_a_name_that_exists():
    pairs = [(old, name, new) for old, names in MOVED_NAMES.items() for name, new in names.items()]
    for old, new in MOVED_MODULES.items():
        name = next(name for name in vars(importlib.import_module(f"ecgnet.{new}")) if name[0] != "_")
        pairs.append((old, name, f"{new}.{name}"))
    for old, name, new in pairs:
        module = old_module(old)
        with pytest.deprecated_call() as warned:
            assert getattr(module, name) is pkgutil.resolve_name(f"ecgnet.{new}")
        (warning,) = warned
        assert warning.filename == __file__
        advice = str(warning.message).partition(" Use ")[2].removesuffix(".")
        assert "_compat" not in advice
        assert advice == f"ecgnet.{new}" or advice.removeprefix("ecgnet.") in SUCCESSORS.values()
        pkgutil.resolve_name(advice)


def test_a_script_is_warned_at_its_own_import_and_a_star_still_brings_the_names():
    result = python("-c", "from ecgnet.io.voltage import *; print(millivolts_in('uV'))")
    assert result.out == "0.001\n"
    assert "<string>:1: DeprecationWarning: ecgnet.io.voltage is deprecated. Use ecgnet.signal.voltage." in result.err


def test_a_name_that_never_existed_is_still_an_error():
    assert not hasattr(old_module("io.voltage"), "nothing")
    assert not hasattr(old_module("data"), "Nothing")
    with pytest.raises(ModuleNotFoundError):
        old_module("data.nothing")


def test_setting_an_old_name_reaches_the_code_that_reads_it(monkeypatch):
    monkeypatch.setattr(files, "RETRY_DELAYS_S", ())
    old_module("io.download").RETRY_DELAYS_S = (7,)
    assert files.RETRY_DELAYS_S == (7,)


def test_a_pickle_that_names_an_old_module_loads():
    with pytest.deprecated_call():
        assert pickle.loads(b"cecgnet.io.recording\nRecording\n.") is Recording


def test_a_config_may_name_a_source_by_its_old_path_and_is_then_the_same_run(finished_run):
    old = "data._target_=ecgnet.data.Synthetic"
    assert "already finished" in train(finished_run, *TINY, "trainer.max_epochs=4", old).err
    with pytest.deprecated_call(match="Use ecgnet.datasets.Synthetic"):
        ecgnet.build(*TINY[:4], old)


def test_a_corpus_with_a_reference_and_no_unit_is_one_of_beats():
    corpus = ecgnet.build(*TINY[:4])[1].corpus
    with pytest.deprecated_call():
        beats = replace(corpus, reference="both")
    assert (beats.unit, beats.channels) == (Beat("none", "both"), 2)
