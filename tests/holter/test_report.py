"""`ecgnet report`: its figures on beats with known answers, and the whole of it on simulated recordings."""

import html.parser
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_refused, ecgnet

from ecgnet.holter import Holter, rates
from ecgnet.holter.af import likeliest_states
from ecgnet.holter.beats import Beats, intervals
from ecgnet.holter.ectopy import Group, ectopy
from ecgnet.inference import inputs
from ecgnet.signal.non_ecg import simulate_fibrillation
from ecgnet.signal.simulator import simulate

FS = 128


def beats_of(labels, rr=1.0, breaks=()):
    seconds = np.cumsum(np.broadcast_to(rr, len(labels)))
    return Beats(seconds, np.array(list(labels)), np.ones(len(labels)), intervals(seconds, np.reshape(breaks, (-1, 2))))


@pytest.fixture(scope="module")
def holter():
    return Holter()


def simulated(rhythm, seconds, seed=1):
    return simulate(rhythm, seconds, FS, np.random.default_rng(seed))


def test_singles_couplets_runs_and_bigeminy():
    found = ectopy(beats_of("NVNNVVNVVVVNNVNVNVNNVNVNSN"), "V")
    assert (found.beats, found.burden, found.singles, found.couplets, found.runs) == (12, 12 / 26, 6, 1, 1)
    assert (found.longest_run, found.longest_run.rate) == (Group(8, 11, 4), 60)
    assert (found.bigeminy_episodes, found.bigeminy_s) == (1, 4)


def test_no_run_rate_or_pause_reaches_across_unreadable_time():
    beats = beats_of("NVVVVN", [1, 1, 1, 50, 1, 2.5], breaks=[(10, 40)])
    assert (ectopy(beats, "V").couplets, ectopy(beats, "V").runs) == (2, 0)
    assert rates.heart_rate(beats).mean == pytest.approx(60 * 4 / 5.5)
    assert rates.pauses(beats) == [rates.Pause(54, 2.5)]


def test_the_least_and_greatest_rates_are_those_of_ten_seconds():
    found = rates.heart_rate(beats_of("N" * 120, np.repeat([1, 0.5, 1.5, 1], 30)))
    assert (found.min, found.max, found.max_at_s, found.min_at_s) == (40, 120, 30, 45)


def test_variability_is_over_normal_intervals_outside_af():
    rr = np.tile([0.95, 1.05], 50)
    rr[40:42], rr[80:] = (0.6, 1.4), np.random.default_rng(0).uniform(0.8, 1.2, 20)
    found = rates.variability(beats_of("N" * 40 + "V" + "N" * 59, rr), in_af=np.arange(100) >= 80)
    assert (found.intervals, found.rmssd_ms) == (77, pytest.approx(100))
    assert found.sdnn_ms == pytest.approx(1000 * np.std(np.r_[rr[1:40], rr[42:80]], ddof=1))


def test_the_likeliest_states_are_the_best_of_all_paths():
    for log_odds in np.random.default_rng(0).normal(size=(10, 8)):
        paths = np.array(list(itertools.product([False, True], repeat=8)))
        best = paths[(paths @ log_odds - np.diff(paths).sum(1)).argmax()]
        assert likeliest_states(log_odds, 1).tolist() == best.tolist()


def test_a_recording_with_af_ectopic_beats_and_a_dropout(holter, monkeypatch):
    parts = [simulated("normal", 90), simulated("af", 90), simulated("other", 120)]
    signal = np.concatenate([parts[0].signal, np.zeros(30 * FS), parts[1].signal, parts[2].signal])
    report = holter.analyse(signal, FS).report
    assert (report.duration_s, report.analysed_s, report.unreadable_s) == pytest.approx((330, 300, 30), abs=0.1)
    count = sum(len(part.peaks_s) for part in parts)
    assert sum(report.beats.values()) == pytest.approx(count, abs=3)
    assert report.heart_rate.mean == pytest.approx(count / 5, abs=1)
    assert report.beats["V"] == pytest.approx(parts[2].ectopic.sum(), abs=3)
    assert [(each.start_s, each.end_s) for each in report.af_episodes] == [pytest.approx((120, 210), abs=10)]
    assert report.af_burden == pytest.approx(0.3, abs=0.03)
    assert not report.pauses

    monkeypatch.setattr(inputs, "_BLOCK_S", 90)
    in_blocks = holter.analyse(signal, FS).report
    assert in_blocks.beats == pytest.approx(report.beats, abs=2)
    assert in_blocks.af_burden == pytest.approx(report.af_burden, abs=0.01)


def test_a_true_pause_is_found(holter):
    heart = simulated("normal", 60)
    cut = round((heart.peaks_s[30] + 0.5) * FS)
    still = heart.signal[cut] + np.random.default_rng(0).normal(0, 0.01, round(2.5 * FS))
    (pause,) = holter.analyse(np.insert(heart.signal, cut, still), FS).report.pauses
    assert (pause.start_s, pause.duration_s) == pytest.approx(
        (heart.peaks_s[30], heart.peaks_s[31] - heart.peaks_s[30] + 2.5), abs=0.03
    )


def test_fibrillation_heads_the_report():
    normal = simulated("normal", 70).signal
    np.save("r.npy", np.concatenate([normal, simulate_fibrillation(20, FS, np.random.default_rng(1)), normal]))
    assert ecgnet("report", "r.npy", "--fs", FS).out.splitlines()[1].startswith("  No organised rhythm   0:00:2")


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_the_json_and_the_page_hold_every_file_and_keep_its_text_as_text():
    header = "Name,Ada Example\nSample Rate,128 Hz\nECG <script>alert(1)</script> (mV)"
    np.savetxt("a&b.csv", simulated("other", 40).signal, header=header, comments="")
    Path("broken.csv").write_text("nothing")
    result = ecgnet("report", "a&b.csv", "broken.csv", "--format", "json", "--html", "page.html")
    good, bad = json.loads(result.out)
    assert {"file", "duration_s", "analysed_s", "heart_rate", "beats", "af_burden", "episodes"} <= good.keys()
    assert good["heart_rate"]["min"] <= good["heart_rate"]["mean"] <= good["heart_rate"]["max"]
    assert (result.code, good["reason"], "holds no column" in bad["reason"]) == (1, None, True)
    page = Page(Path("page.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert not [value for name, value in page.attributes if name in ("src", "href") and value[0] != "#"]
    for words in ("a&b.csv", "<script>alert(1)", "For research", "Single ventricular beat", "holds no column"):
        assert words in page.text
    assert "Ada" not in page.text + result.out + result.err


def test_a_page_never_replaces_a_recording():
    assert_refused(ecgnet("report", "--html", "a.csv", "b.csv"), "must name a file that ends in .html")
