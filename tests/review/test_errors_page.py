"""The signals and the evidence on the page of `ecgnet errors`, and its filters in a browser."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
import twelve_leads
from handmade_predictions import write_run
from helpers import BRIEF, ecgnet, train, write_mitbih

from ecgnet import registry
from ecgnet.datasets import DataSet
from ecgnet.evaluation.noise_stress import preprocess_of
from ecgnet.evaluation.predictions import predict
from ecgnet.review.evidence import Evidence, gather, occlusion
from ecgnet.review.held_out import read_held_out
from ecgnet.review.paper import lay_out
from ecgnet.runs import checkpoint


def evidence_of(signal, edges, log_odds, beats=()):
    return Evidence(signal, 100, ["II"], True, np.array(edges), np.array(log_odds), list(beats), None)


def heights_mm(path):
    first, steps = re.fullmatch(r"M0 (\S+)l(.*)", path).groups()
    return -np.cumsum([int(first), *map(int, steps.split()[1::2])]) / 10


def test_a_beat_is_drawn_to_scale_among_its_neighbours():
    signal = np.zeros((1, 6000))
    signal[0, 3000] = 1.2
    (row,) = lay_out(evidence_of(signal, [2960, 3000, 3040], [2, -1], [(3000, "V"), (3100, "N"), (10, "N")])).rows
    heights = heights_mm(row.paths[0])
    assert (row.start_s, len(heights), heights.argmax(), heights.max()) == (25, 1000, 500, 12)
    assert row.beats == [(125, "V"), (150, "N")]
    assert row.box == (115, 20)
    assert row.shades == [(115, 10, 1), (125, 10, -0.5)]


def test_of_a_long_record_the_strongest_evidence_is_drawn():
    sheet = lay_out(evidence_of(np.zeros((1, 60_000)), np.arange(0, 60_001, 2000), np.arange(30) == 20))
    assert [row.start_s for row in sheet.rows] == [375, 385, 395, 405, 415, 425, 435]
    assert "70 s of 600 s" in sheet.caption


def opened(run):
    stored = checkpoint.load(run)
    config = stored.card["config"]
    return stored.classifier(), registry.build(DataSet, "data", config["data"], False).corpus(preprocess_of(config))


@pytest.mark.parametrize("window", [None, 400])
def test_the_evidence_is_what_hiding_a_stretch_does_to_the_test_prediction(finished_run, monkeypatch, window):
    classifier, corpus = opened(finished_run)
    classifier.blueprint = replace(classifier.blueprint, window=window)
    one = corpus.parts["test"][np.array([3])]
    corpus = replace(corpus, parts={"test": one})
    found = occlusion(classifier, corpus, one, np.array([0, 200, 500, one.stop[0]]), target=1)

    def log_odds():
        probability = predict(classifier, corpus, "test", 8).probabilities[0, 1]
        return np.log(probability / (1 - probability))

    def with_gap(records, starts, length, read=corpus.store.windows):
        windows, time = read(records, starts, length), starts[:, None, None] + np.arange(length)
        level = torch.from_numpy(windows).median(2, keepdim=True).values.numpy()
        return np.where((time >= 200) & (time < 500), level, windows)

    whole = log_odds()
    monkeypatch.setattr(corpus.store, "windows", with_gap)
    assert abs(found[1]) > 1e-3
    assert found[1] == pytest.approx(whole - log_odds(), abs=1e-4)


def drawn(run, *arguments):
    result = ecgnet("errors", run, "--html", "page.html", "--top", 3, *arguments)
    assert result.code == 0, result.err
    cards = Path("page.html").read_text(encoding="utf-8").split("<article")[1:]
    return [card.count('class="trace"') for card in cards], result.err


def test_each_example_of_a_run_is_drawn_with_its_own_signal(finished_run):
    traces, said = drawn(finished_run)
    assert set(traces) == {1}
    assert "not drawn" not in said
    _, corpus = opened(finished_run)
    name = corpus.parts["test"].id[5]
    evidence, _ = gather(read_held_out([finished_run]), {name: "af"})
    np.testing.assert_array_equal(evidence[name].signal, corpus.store.signal(corpus.store.names.index(name)))


@pytest.mark.slow
def test_beats_are_drawn_from_data_that_has_moved(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGNET_DATA", str(tmp_path / "none"))
    root = write_mitbih(tmp_path / "mitbih")
    assert train("run", "data=mitbih", f"data.root={root}", "data.peaks=detected", *BRIEF).code == 0
    root.rename("moved")
    traces, said = drawn("run", "--data-root", "moved")
    assert set(traces) == {2}, said
    held_out = read_held_out([Path("run")])
    name = held_out.examples.id[held_out.is_rankable & held_out.label[:, 2]].iloc[0]
    (evidence,) = gather(held_out, {name: "N"}, "moved")[0].values()
    peak = int(name.split(":")[1]) / 1000 * evidence.fs
    assert evidence.edges[0] < peak < evidence.edges[-1]
    assert min(evidence.beats, key=lambda beat: abs(beat[0] - peak))[1] == "V"
    assert evidence.log_odds.any()


@pytest.mark.slow
def test_twelve_leads_with_several_labels_are_drawn(tmp_path):
    root = twelve_leads.write_folder(tmp_path / "data")
    overrides = ["experiment=ptbxl_part", f"data.root={root}", "trainer.max_epochs=1", *twelve_leads.SMALL]
    assert train("run", *overrides).code == 0
    assert set(drawn("run")[0]) == {12}
    assert "10 mm/mV" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_cell_or_a_patient_filters_the_examples_in_a_browser(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    rows = [(f"p:{n}", "a", [0.01 * n, 1 - 0.01 * n]) for n in range(9)]
    rows += [('q"<i>:1', "b", [0.6, 0.4]), ('q"<i>:2', "b", [0.1, 0.9])]
    assert ecgnet("errors", write_run("run", test=rows), "--html", "page.html", "--top", 2).code == 0
    with playwright.sync_playwright() as driver:
        page, requests = driver.chromium.launch(executable_path=chromium).new_page(offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := (tmp_path / "page.html").as_uri())

        def shown():
            return [heading.split()[1][:-1] for heading in page.locator("article:visible h3").all_text_contents()]

        assert len(shown()) == 7
        page.get_by_title("labelled b, predicted a").click()
        assert shown() == ['q"<i>:1']
        page.get_by_title("labelled a, predicted b").click()
        assert shown() == [f"p:{n}" for n in range(5)]
        assert page.inner_text("#showing") == "Showing 5 of 9: labelled a, predicted b."
        page.get_by_title('patient q"<i>').click()
        assert shown() == ['q"<i>:1', 'q"<i>:2']
        page.click("#all")
        assert len(shown()) == 7
        assert requests == [address]
