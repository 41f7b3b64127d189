import os
import socket
from pathlib import Path

import pandas as pd
import pytest
from helpers import LOOPBACK, ROOT, TINY, assert_same_result, ecgnet, finish, python, read_json, start, sweep

pytestmark = pytest.mark.slow

# An odd batch size leaves the two processes unequal shares of the validation records.
DDP = [*TINY, "data.batch_size=5", "trainer=ddp", "trainer.accelerator=cpu"]
COUNTING_READS = """
import sys
from ecgnet.cli.main import run
from ecgnet.datasets import synthetic

simulate = synthetic.simulate
synthetic.simulate = lambda *arguments: print("simulated a record", file=sys.stderr) or simulate(*arguments)
run("train", sys.argv[1:])
"""


@pytest.fixture(scope="module")
def two_processes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ddp")
    result = python(ROOT / "train.py", *DDP, "trainer.devices=2", f"hydra.run.dir={folder}", env=os.environ | LOOPBACK)
    assert result.code == 0, result.err
    assert result.out.count("Run folder") == 1
    assert "Warning" not in result.err
    return folder


def test_two_processes_share_the_work_and_score_as_one_does(two_processes, tmp_path):
    metrics, epochs = (
        read_json(two_processes / "metrics.json"),
        read_json(two_processes / "history.json")["epochs"],
    )
    assert metrics["hardware"]["processes"] == 2
    assert epochs[0]["step"] == 84 // 10
    assert len(list(two_processes.glob("events.*[0-9]"))) == 1  # beside the file of hyperparameters
    assert (metrics["val"]["examples"], metrics["test"]["examples"]) == (12, 24)
    assert epochs[metrics["best_epoch"] - 1]["val_score"] == metrics["val"]["score"]
    ecgnet("evaluate", f"run={two_processes}", f"hydra.run.dir={tmp_path}", "threads=1")
    assert read_json(tmp_path / "metrics.json")["test"] == metrics["test"]


def test_two_torchrun_nodes_give_the_same_result(two_processes, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    torchrun = [
        "-m",
        "torch.distributed.run",
        "--nnodes=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    ]
    Path("counting.py").write_text(COUNTING_READS)
    job = ["counting.py", *DDP, "trainer.devices=1", "trainer.num_nodes=2", "hydra.run.dir=run"]
    environment = os.environ | LOOPBACK | {"ECGNET_CACHE": str(tmp_path / "empty")}
    nodes = [start(*torchrun, f"--node-rank={rank}", *job, env=environment) for rank in (0, 1)]
    results = [finish(node) for node in nodes]
    assert [result.code for result in results] == [0, 0], results
    assert "Test score" not in results[1].out
    assert_same_result(tmp_path / "run", two_processes)
    assert sum(result.err.count("simulated a record") for result in results) == 120
    tested = pd.read_csv("run/predictions.csv").record
    assert sorted(tested) == sorted(read_json("run/split.json")["test"])


def test_ddp_under_a_sweep_is_refused_with_the_way_to_do_it(tmp_path):
    result = sweep(tmp_path, *DDP, "trainer.devices=2", "seed=0,1")
    assert result.code == 1
    assert "DDP cannot run under -m" in result.err
    assert "hydra.run.dir" in result.err
