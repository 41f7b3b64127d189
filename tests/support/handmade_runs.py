"""Run folders written by hand, for the tests of `ecgnet compare`."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ecgnet

LABELS = np.arange(400) % 2
NASTY = "<b>&lt;%{x}$_#</script><img src=x onerror=ran=1>"


def missing(program):
    """A test is skipped without a program that it needs, except where `.ci/run` has installed it."""
    (pytest.fail if os.environ.get("ECGNET_ALL_PROGRAMS") else pytest.skip)(f"{program} is not installed")


def program(name):
    return shutil.which(name) or missing(name)


def write_json(file, **content):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(json.dumps({"format_version": 1, **content}))


def write_sweep(folder, *varied, fixed=(), **more):
    write_json(Path(folder, "sweep.json"), varied=varied, fixed={word.split("=")[0]: word for word in fixed}, **more)


def write_split(file, accuracy, rng, records):
    """Writes predictions that are each right with the chance `accuracy`. It returns them, and their summary."""
    predicted = np.where(rng.random(len(LABELS)) < accuracy, LABELS, 1 - LABELS)
    rows = [
        f"{records}-{n},{records}-{n},{'ab'[t]},{'ab'[p]},{1 - p},{p}\n"
        for n, (t, p) in enumerate(zip(LABELS, predicted, strict=True))
    ]
    file.write_text("id,record,label,predicted,p_a,p_b\n" + "".join(rows))
    matrix = np.bincount(2 * LABELS + predicted, minlength=4).reshape(2, 2)
    return predicted, {
        "score": np.mean(2 * matrix.diagonal() / (matrix.sum(0) + matrix.sum(1))),
        "confusion": matrix.tolist(),
    }


def write_run(name, accuracy, val=None, model="m", fold=0, seed=0, data="d", within=False, **settings):
    """A run as earlier releases wrote it. It returns the test predictions."""
    folder = Path(name)
    folder.mkdir(parents=True, exist_ok=True)
    config = {"seed": seed, "data": {"fold": fold}, "model": {"own": model}, "choices": {"model": model}, **settings}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    rng = np.random.default_rng([fold, seed, *model.encode()])
    predicted, test = write_split(folder / "predictions.csv", accuracy, rng, f"r{fold}")
    write_json(
        folder / "metrics.json",
        val={"score": val or accuracy},
        test=test,
        classes=["a", "b"],
        scored=["a", "b"],
        protocol="p",
        within_patient=within,
        patients={},
        fingerprint=f"{data}{fold}",
        parameters=7,
        time={"training_s": 3, "test_examples_per_s": 9},
    )
    return predicted


def edit(file, **changes):
    """Changes the top-level keys of a JSON or YAML file. `None` removes one."""
    is_json = str(file).endswith(".json")
    content = (json.loads if is_json else yaml.safe_load)(Path(file).read_text()) | changes
    content = {key: value for key, value in content.items() if value is not None}
    Path(file).write_text(json.dumps(content) if is_json else yaml.safe_dump(content))


def write_new_run(name, accuracy, val=None, fold=0, inner_fold=None, fraction=1, tested=True, **settings):
    """A run with val_predictions.csv and a fingerprint for each split. It returns the validation predictions."""
    folder = Path(name)
    write_run(name, accuracy, fold=fold, **settings)
    rng = np.random.default_rng(list(str(name).encode()))
    predicted, summary = write_split(folder / "val_predictions.csv", val or accuracy, rng, f"v{inner_fold}")
    data = {"name": "own", "fold": fold, "inner_fold": inner_fold, "train_fraction": fraction}
    edit(folder / "config.yaml", data=data, test=tested)
    prints = {"val": f"v{fold}{inner_fold}", "test": f"t{fold}"}
    edit(folder / "metrics.json", val=summary, fingerprint=f"{fold}{inner_fold}{fraction}", fingerprints=prints)
    write_json(folder / "history.json", epochs=[{"epoch": n, "val_score": summary["score"] * n / 3} for n in (1, 2, 3)])
    if not tested:
        (folder / "predictions.csv").unlink()
        edit(folder / "metrics.json", test=None, time={"training_s": 3, "val_examples_per_s": 5})
    return predicted


def write_evaluation(name, trained, accuracy, test="outside", older=False):
    """`trained`, scored on records that are the same for every fold. `older` writes it as the release 6a76490 did."""
    folder, trained = Path(name), Path(trained).resolve()
    config, found = (
        yaml.safe_load((trained / "config.yaml").read_text()),
        json.loads((trained / "metrics.json").read_text()),
    )
    data = test.partition(", ")[0]
    write_run(name, accuracy)
    rng = np.random.default_rng(list(str(name).encode()))
    _, summary = write_split(folder / "predictions.csv", accuracy, rng, data)
    run = str(trained / "checkpoints" / "best.ckpt")
    (folder / "config.yaml").write_text(yaml.safe_dump(config | {"run": run, "data": {"name": data, "fold": 0}}))
    edit(
        folder / "metrics.json",
        test=summary,
        val=None,
        protocol=data,
        fingerprint=data,
        time={"test_examples_per_s": 9},
    )
    if not older:
        (folder / "trained.yaml").write_text(yaml.safe_dump(config))
        evaluation = {"run": str(trained), "test": test, "val_score": found["val"]["score"]}
        edit(folder / "metrics.json", evaluation=evaluation, fingerprints={"test": data})
    return summary["score"]


def rows(*options, folders=(".",)):
    result = ecgnet("compare", *folders, "--format", "json", *options)
    assert result.code == 0, result.err
    return json.loads(result.out)


def text(*options):
    result = ecgnet("compare", ".", *options)
    assert result.code == 0, result.err
    return result.out
