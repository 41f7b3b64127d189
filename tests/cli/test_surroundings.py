"""Notebooks, shells, and what macOS and Windows do differently."""

import os
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import POSIX_ONLY, TINY, assert_same_result, ecgnet, python, train

from ecgnet import ECGModule
from ecgnet.io import atomic
from ecgnet.signal.simulator import simulate

FOUR_EPOCHS = [*TINY, "trainer.max_epochs=4"]
ELSEWHERE = """
import multiprocessing, sys, warnings
from ecgnet.cli.main import run

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    warnings.filterwarnings("error", category=EncodingWarning, module="ecgnet")
    run("train", sys.argv[1:])
    run("compare", ["run", "--html", "runs.html"])
    run("report", ["r.csv", "--html", "report.html"])
"""


@pytest.mark.slow
def test_under_a_notebooks_backend_without_fork_and_without_a_default_encoding(finished_run):
    Path("script.py").write_text(ELSEWHERE)
    np.savetxt("r.csv", simulate("af", 20, 250, np.random.default_rng(0)).signal, header="fs: 250")
    environment = os.environ | {"MPLBACKEND": "module://not_installed", "PYTHONWARNDEFAULTENCODING": "1"}
    result = python("script.py", *FOUR_EPOCHS, "data.workers=1", "hydra.run.dir=run", env=environment)
    assert result.code == 0, result.err
    assert_same_result(Path("run"), finished_run)
    assert Path("report.html").exists()


@POSIX_ONLY
@pytest.mark.parametrize("name", ["résultats (1)", "it's $HOME, a=b"])
def test_the_printed_command_continues_a_run_in_any_folder(name, monkeypatch):
    Path(name).mkdir()
    monkeypatch.chdir(name)

    def stop(module, *_):
        if module.global_step == 9:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ECGModule, "on_train_batch_start", stop)
        (typed,) = re.findall("repeat the command with (.*)", train("run", *TINY).err)
    assert "Continuing after epoch 1" in ecgnet("train", *TINY, *shlex.split(typed)).err


def test_on_windows_a_file_that_another_program_holds_is_waited_for(monkeypatch):
    refusals, replace = [PermissionError, PermissionError], Path.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        patch.setattr(sys, "platform", "win32")
        atomic.write_atomically(Path("a.json"), "new")
    assert Path("a.json").read_text() == "new"
