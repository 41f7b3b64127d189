"""`ecgnet inspect`, on a small folder whose counts are known."""

import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_refused, ecgnet, write_mitbih

from ecgnet.config import compose
from ecgnet.inspection import panels
from ecgnet.inspection.findings import REFUSAL, Findings
from ecgnet.inspection.stages import Sampler
from ecgnet.signal.simulator import simulate
from ecgnet.training.recipe import Recipe

MARKUP = "<img src=x>[bold]&"
SPLITS = ["train"] * 8 + ["val"] * 4 + ["test"] * 4
DATA = ["data=folder", "data.root=set", "data.leads=all", "data.window_s=2"]


def samples(number):
    """`(2, time)` in microvolts: 3 s at 200 Hz, and for the last record 5 s."""
    signal = simulate("af" if number % 2 else "normal", 3 + 2 * (number == 15), 200, np.random.default_rng(number))
    return (np.array([[1000], [-500]]) * signal.signal).astype("<i2")


def write_record(name, counts):
    counts.T.tofile(f"set/{name}.dat")
    lines = [f"{name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in ("V1", "V2")]
    Path(f"set/{name}.hea").write_text("\n".join([f"{name} 2 200 {counts.shape[1]}", *lines]))


@pytest.fixture
def folder(in_empty_folder, monkeypatch):
    """16 records of 8 patients, and one that the table does not list."""
    monkeypatch.setenv("ECGNET_CACHE", "cache")
    Path("set").mkdir()
    for number in range(17):
        write_record(f"r{number:02}", samples(number))
    rows = [f"r{n:02},{MARKUP if n % 4 == 1 else 'normal'},p{n // 2},{split}" for n, split in enumerate(SPLITS)]
    Path("set/labels.csv").write_text("\n".join(["record,label,patient,split", *rows]))


def inspected(*arguments):
    result = ecgnet("inspect", *arguments, "--format", "json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def sampler_of(*overrides):
    recipe = Recipe.of(compose(list(overrides)))
    findings = Findings.of(recipe)
    return Sampler(recipe, findings.corpus), findings


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(file).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_it_counts_what_a_run_would_see(folder):
    found = inspected(*DATA)
    small = {"records": 4, "patients": 2, "examples": 4, "classes": {MARKUP: 1, "normal": 3}}
    assert found.pop("protocol").startswith("Folder set")
    assert found == {
        "records": 16,
        "patients": 8,
        "examples": 16,
        "classes": {MARKUP: 4, "normal": 12},
        "multi_label": False,
        "leads": ["V1", "V2"],
        "sampling_rates": [200],
        "preprocessed_rate": 150,
        "seconds": {"shortest": 3, "median": 3, "longest": 5},
        "splits": {
            "train": {"records": 8, "patients": 4, "examples": 8, "classes": {MARKUP: 2, "normal": 6}},
            "val": small,
            "test": small,
        },
        "duplicates": [],
        "left_out": {"no row in labels.csv": ["r16.hea"]},
        "warnings": ["16 of 17 records are used. Left out: 1 with no row in labels.csv."],
    }
    assert not Path("outputs").exists()


def test_what_training_would_refuse_is_shown_with_a_warning(folder):
    write_record("r13", samples(0))
    Path("set/r02.dat").write_bytes(b"cut short")
    found = inspected(*DATA)
    assert found["records"] == 15
    assert found["left_out"]["unreadable"] == ["r02"]
    assert found["duplicates"] == [{"records": ["r00", "r13"], "splits": ["train", "test"], "labels_differ": True}]
    truncated, copied = (warning for warning in found["warnings"] if warning.startswith(REFUSAL))
    assert "r02.dat is truncated" in truncated
    assert "The same signal lies in both train and test: r00, r13" in copied


def test_the_console_and_the_page_keep_names_as_text(folder):
    result = ecgnet("inspect", "--html", "page.html", *DATA, "encoding=spectrogram", "model=small_cnn")
    assert [MARKUP, "2", "1", "1", "4"] in [line.strip().rsplit(maxsplit=4) for line in result.out.splitlines()]
    assert "no row in labels.csv (1): r16.hea" in result.out
    page = Page("page.html")
    assert MARKUP in page.texts
    links = [value for _, attributes in page.tags for name, value in attributes.items() if name in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    # Three normal examples are drawn, and both of the other class.
    assert [page.texts.count(title) for title in ("As read", "Preprocessed", "Encoded")] == [5, 5, 5]


def test_the_stages_show_one_window_of_a_training_record(folder):
    plain = ["preprocess.fs=200", "preprocess.scale=none", "preprocess.highpass_hz=null", "preprocess.lowpass_hz=null"]
    sampler, findings = sampler_of(*DATA, *plain, "augment=none")
    drawn = sampler.of_class(MARKUP, 3)
    assert sorted(stages.id for stages in drawn) == ["r01", "r05"]
    for stages in drawn:
        window = samples(int(stages.id[1:]))[:, round(stages.start_s * 200) :][:, :400] / 1000
        for signal in (stages.raw.signal, stages.preprocessed, stages.augmented):
            np.testing.assert_allclose(signal, window, atol=1e-6)
        assert stages.encoded is None
    assert findings.overview.short_form() == [
        "Signals: 16 records of 8 patients; 2 leads at 200 Hz; 3 s to 5 s, median 3 s.",
        f"Classes: {MARKUP} (4), normal (12).",
    ]


def test_data_without_a_training_split_or_patients_is_drawn_too(folder):
    Path("set/labels.csv").write_text("record,label\n" + "\n".join(f"r0{n},{'ab'[n % 2]};c" for n in range(4)))
    found = inspected(*DATA, "data.split=all_test", "data.multi_label=true", "--html", "page.html")
    assert (found["patients"], found["multi_label"], found["classes"]) == (None, True, {"a": 2, "b": 2, "c": 4})
    assert found["warnings"][0].startswith(f"{REFUSAL}The train split has no examples")
    assert Page("page.html").texts.count("As read") == 7


def test_a_beat_is_shown_at_its_place_in_the_record(monkeypatch):
    monkeypatch.setenv("ECGNET_CACHE", "cache")
    sampler, _ = sampler_of("data=mitbih", f"data.root={write_mitbih(Path('mitbih'))}", "augment=none")
    for stages in sampler.of_class("V", 2):
        assert (stages.label, stages.augmented_label) == ("V", "V")
        assert 0 < int(stages.id.partition(":")[2]) / 1000 - stages.start_s < 0.5
        for signal in (stages.raw.signal[0, ::2], stages.augmented[0]):
            assert abs(np.corrcoef(signal, stages.preprocessed[0])[0, 1]) > 0.9
    assert sampler.notes == []


def test_a_record_that_cannot_be_read_again_gets_a_note(folder):
    sampler, _ = sampler_of(*DATA)
    shutil.rmtree("set")
    (stages,) = sampler.of_class("normal", 1)
    assert stages.raw is None
    assert sampler.notes[0].startswith(f"Record {stages.id} is not shown as it was read.")


def test_a_line_keeps_its_peaks_and_breaks_at_a_gap():
    assert panels._path(np.array([1, 3, np.nan, 5, 4.0])) == "M0 1l0 0 1 2M3 5l0 0 1 -1"
    assert panels._thinned(np.array([[0, 9, 1, 2, 3, -7, 1, 1.0]]), 4).tolist() == [[0, 9, -7, 3]]


@pytest.mark.parametrize(("word", "message"), [("set", "data.root=DIR"), ("data=foldr", "Did you mean folder?")])
def test_a_wrong_argument_is_explained(word, message):
    assert_refused(ecgnet("inspect", word), message)
