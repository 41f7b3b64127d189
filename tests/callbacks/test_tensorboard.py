"""What TensorBoard's own server, on loopback, makes of runs; and the projector's points."""

import io
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import requests
import tensorboard_data_server
import torch
from helpers import TINY, read_json, sweep, train, write_mitbih
from matplotlib.figure import Figure
from PIL import Image

import ecgnet
from ecgnet.callbacks import tensorboard
from ecgnet.drawing import as_png
from ecgnet.evaluation import embedding, figures
from ecgnet.evaluation.predictions import predict
from ecgnet.runs import checkpoint
from ecgnet.training.loggers import TensorBoard

RUNS = ["rates/optimizer.lr-0.001", "rates/optimizer.lr-0.01", "seeds/seed-1", "seeds/seed-2"]


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Two sweeps over different keys. The second is untested, has other fixed settings, and is lengthened."""
    folder = tmp_path_factory.mktemp("outputs")
    assert sweep(folder / "rates", *TINY, "optimizer.lr=0.001,0.01").code == 0
    for epochs in (2, 3):
        fixed = ["model.kernel=3", "patience=5", "test=false", f"trainer.max_epochs={epochs}"]
        assert sweep(folder / "seeds", *TINY, *fixed, "seed=1,2").code == 0
    return folder


@pytest.fixture(scope="module", params=["python", "rust"])
def get(request, outputs):
    """Asks a TensorBoard that has read all the runs, with each of its two loaders."""
    if request.param == "rust" and not tensorboard_data_server.server_binary():
        pytest.skip("This platform has no build of TensorBoard's fast loader.")
    options = ["--logdir", outputs, "--host=127.0.0.1", "--port=0", f"--load_fast={request.param == 'rust'}".lower()]
    command = [sys.executable, "-m", "tensorboard.main", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = next(found[0] for line in server.stderr if (found := re.search(r"http://127.0.0.1:\d+", line)))

            def ask(route, body=None, **query):
                method = "GET" if body is None else "POST"
                response = requests.request(method, f"{address}/data/plugin/{route}", params=query, json=body)
                response.raise_for_status()
                return response

            last_steps = {run: read_json(outputs / run / "history.json")["epochs"][-1]["step"] for run in RUNS}
            deadline = time.monotonic() + 120
            while steps_of_final_scores(ask) != last_steps and time.monotonic() < deadline:
                time.sleep(0.1)
            yield ask
        finally:
            for process in [*psutil.Process(server.pid).children(), server]:
                process.kill()


def finished_rows(get, columns=()):
    request = {"allowedStatuses": ["STATUS_SUCCESS"], "colParams": columns, "sliceSize": 99}
    return {row["name"]: row for row in get("hparams/session_groups", request).json().get("sessionGroups", [])}


def steps_of_final_scores(get):
    """These are the last that a run logs."""
    return {
        run: value["trainingStep"]
        for run, row in finished_rows(get).items()
        for value in row["metricValues"]
        if value["name"]["tag"] == "hparam/val_score"
    }


@pytest.mark.slow
def test_every_setting_that_differs_between_two_sweeps_is_a_column_beside_the_scores(get, outputs):
    experiment = get("hparams/experiment", {"experimentName": ""}).json()
    differing = [column["name"] for column in experiment["hparamInfos"] if column.get("differs")]
    assert differing == ["model.kernel", "optimizer.lr", "seed", "test", "trainer.max_epochs"]
    shown_at_first = [column["name"]["tag"] for column in experiment["metricInfos"][:5]]
    assert {"hparam/val_score", "hparam/test_score"} <= set(shown_at_first)

    rows = finished_rows(get)
    table = [[rows[run]["hparams"].get(key) for key in (*differing, "patience", "model")] for run in RUNS]
    assert table == [
        [7, 0.001, 0, True, 2, None, "resnet1d"],
        [7, 0.01, 0, True, 2, None, "resnet1d"],
        [3, 0.03, 1, False, 3, 5, "resnet1d"],
        [3, 0.03, 2, False, 3, 5, "resnet1d"],
    ]
    for run, row in rows.items():
        metrics = read_json(outputs / run / "metrics.json")
        values = {each["name"]["tag"]: each["value"] for each in row["metricValues"]}
        for split in ("val", "test"):
            assert values.get(f"hparam/{split}_score") == pytest.approx(metrics.get(split, {}).get("score"))


@pytest.mark.slow
def test_a_column_that_is_null_in_some_runs_can_be_sorted(get):
    by_patience = [{"hparam": "patience", "order": "ORDER_ASC"}]
    assert list(finished_rows(get, by_patience)) == RUNS[2:] + RUNS[:2]


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS[::2])
def test_the_other_tabs_serve_the_run(get, outputs, run):
    epochs = read_json(outputs / run / "history.json")["epochs"]
    curve = get("scalars/scalars", run=run, tag="val/loss").json()
    assert [point[1:] for point in curve] == [[row["epoch"], pytest.approx(row["val_loss"])] for row in epochs]
    image = get("images/images", run=run, tag="figures/roc").json()[-1]
    assert get(f"images/individualImage?{image['query']}").content == (outputs / run / "figures/roc.png").read_bytes()
    assert len(get("pr_curves/tags").json()[run]) == 4
    assert "Sensitivity" in get("text/text", run=run, tag="results/text_summary").json()[-1]["text"]

    (points,) = get("projector/info", run=run).json()["embeddings"]
    vectors = np.frombuffer(get("projector/tensor", run=run, name=points["tensorName"]).content, np.float32)
    examples = pd.read_csv(io.StringIO(get("projector/metadata", run=run, name=points["tensorName"]).text), sep="\t")
    expected = pd.read_csv(outputs / run / "val_predictions.csv")
    assert (
        examples[["id", "class", "predicted"]].values.tolist() == expected[["id", "label", "predicted"]].values.tolist()
    )
    assert vectors.size == np.prod(points["tensorShape"]) == len(expected) * 16


def test_the_projectors_points_are_what_the_kept_output_layer_reads():
    assert train("run", *TINY, "data.window_s=null", "augment.both_polarities=false", "test=false").code == 0
    layer = checkpoint.load(Path("run/checkpoints/best.ckpt")).classifier().model.output_layer()
    logits = layer(torch.from_numpy(np.loadtxt("run/projector/features.tsv", dtype=np.float32)))
    expected = pd.read_csv("run/val_predictions.csv").filter(like="p_").to_numpy()
    np.testing.assert_allclose(logits.softmax(1).detach(), expected, atol=2e-3)


def test_a_sample_of_beats_keeps_the_rare_classes_and_each_beats_own_point():
    module, datamodule = ecgnet.build("data=mitbih", f"data.root={write_mitbih(Path('mitbih'))}")
    found = predict(module.classifier, datamodule.corpus, "val", 8)
    counts = pd.Series(embedding.descriptions(found)["class"]).value_counts()
    most = counts.sum() - (counts.iloc[0] - counts.iloc[1]) // 2
    sample = embedding.balanced_sample(found, most)
    columns = embedding.descriptions(sample)
    assert len(columns["id"]) == most < counts.sum()
    assert pd.Series(columns["class"]).value_counts().iloc[1:].to_dict() == counts.iloc[1:].to_dict()
    chosen = np.isin(datamodule.corpus.parts["val"].id, columns["id"])
    whole, part = (embedding.features_of(module.classifier, each) for each in (found, sample))
    np.testing.assert_allclose(part, whole[chosen], atol=1e-5)


def test_a_name_with_a_tab_or_a_line_break_stays_in_its_cell():
    tensorboard.write_projector(TensorBoard("run"), np.eye(2), {"class": ["a\tb", "房\n颤"], "id": ["1", "2"]})
    lines = Path("run/projector/examples.tsv").read_text(encoding="utf-8").splitlines()
    assert [line.split("\t") for line in lines] == [["class", "id"], [r"a\tb", "1"], [r"房\n颤", "2"]]


class NoLinearLayer(torch.nn.Module):
    def __init__(self, n_classes):
        super().__init__()
        self.convolution = torch.nn.Conv1d(1, n_classes, 5)

    def forward(self, x):
        return self.convolution(x).mean(2)


def test_a_network_without_features_finishes_and_says_that_it_has_no_points():
    result = train("run", *TINY[:3], "trainer.max_epochs=1", f"model._target_={__name__}.NoLinearLayer")
    assert result.code == 0, result.err
    assert "projector gets nothing from this run. NoLinearLayer calls no nn.Linear" in result.err


@pytest.mark.parametrize("dpi", [100, 37])
def test_a_png_has_the_pixels_of_matplotlibs_own(dpi):
    figure, own = Figure((3.3, 2.1)), io.BytesIO()
    figure.subplots().imshow(np.random.default_rng(0).random((5, 9)))
    figure.savefig(own, format="png", dpi=dpi)
    png = as_png(figure, dpi)
    Image.open(io.BytesIO(png)).verify()
    np.testing.assert_array_equal(Image.open(io.BytesIO(png)), Image.open(own))


def test_signals_of_one_length_share_a_time_axis_and_keep_their_shapes_and_titles():
    rng = np.random.default_rng(0)
    signals = {title: rng.normal(size=(1, length)) for title, length in (("a", 201), ("b", 201), ("c", 51))}
    both, last = figures.signals_figure(signals, fs=100).axes
    assert (both.get_xlim(), last.get_xlim()) == ((0, 2), (0, 0.5))
    lines = [line.get_ydata() for axes in (both, last) for line in axes.lines if len(line.get_ydata()) > 2]
    for line, signal in zip(lines, signals.values(), strict=True):
        assert np.corrcoef(line, signal[0])[0, 1] == pytest.approx(1)
    heights = {text.get_text(): text.get_position()[1] for text in both.texts}
    assert heights["a"] > lines[0].max() > lines[0].min() > heights["b"] > lines[1].max()
    assert f"from {signals['b'].min():.3g} to {signals['b'].max():.3g}" in heights
