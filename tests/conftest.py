import functools
import gc
import os

import pytest
from helpers import TINY, train, write_mitbih
from hypothesis import settings
from quick_hydra import share_compositions

os.environ["NUMBA_DISABLE_JIT"] = "1"  # pyts would compile all its functions on import, for half a minute.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each subprocess would compile ecgnet again
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
share_compositions()


def pytest_collection_finish():
    gc.freeze()  # Otherwise each full collection would walk through all that the libraries have imported.
    gc.get_freeze_count = functools.cache(gc.get_freeze_count)  # which would count them for every sweep


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test reads the user's cache, and a download can only reach a closed port on this machine."""
    os.environ["ECGNET_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["ECGNET_MIRROR"] = "http://127.0.0.1:9"
    os.environ["NO_PROXY"] = "127.0.0.1"
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", WANDB_ERROR_REPORTING="false", HF_HUB_OFFLINE="1")
    os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_figures(request, monkeypatch):
    """Drawing is most of a tiny run's time. Shared runs, subprocesses and tests marked `draws` still do it."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("ecgnet.evaluation.report._figures", lambda *_: {})
        monkeypatch.setattr("ecgnet.callbacks.logged.insight_figures", lambda *_: ())


@pytest.fixture(scope="session")
def mitbih(tmp_path_factory):
    """For tests that only read it, which then also share its cache."""
    return write_mitbih(tmp_path_factory.mktemp("shared") / "mitbih")


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory, isolated):
    folder = tmp_path_factory.mktemp("finished") / "run"
    result = train(folder, *TINY, "trainer.max_epochs=4")
    assert result.code == 0, result.err
    return folder
