import numpy as np
import pytest
from wfdb.processing import compare_annotations

from ecgnet.errors import EcgnetError
from ecgnet.evaluation import ec57
from ecgnet.io.formats.wfdb.records import Annotations
from ecgnet.signal.recording import Recording


def marks(seconds, symbols):
    return Annotations(np.array(seconds, float), np.array(list(symbols)), np.array([""] * len(symbols)))


def test_a_known_case_with_the_learning_period_flutter_and_excused_classes():
    reference = marks([10, 301, 302, 303, 304, 305, 306, 307, 310, 320], "VNVVFQAN[]")
    found = {10: "N", 301: "V", 302.1: "V", 303.2: "V", 304: "V", 305: "S", 306: "S", 307: "S", 315: "V"}
    figures = ec57.statistics(ec57.compare_beats(reference, list(found), list(found.values())))
    assert {name: tuple(map(float, pair)) for name, pair in figures.items()} == {
        "QRS": (6 / 7, 6 / 7),
        "S": (1, 1 / 2),
        "V": (1 / 2, 1 / 3),
    }


def test_escape_beats_are_n_for_de_chazal_and_s_for_bxb():
    beats = marks([301, 302, 303, 304, 305, 306], "NAejjn"), [301, 302, 303, 304, 305, 306], "NSNNSS"
    assert ec57.statistics(ec57.compare_beats(*beats))["S"] == (1, 2 / 3)
    assert ec57.statistics(ec57.compare_beats(*beats, convention="bxb"))["S"] == (3 / 5, 1)
    with pytest.raises(EcgnetError, match="Valid choices: bxb, de_chazal"):
        ec57.compare_beats(*beats, convention="aami")


def test_detection_counts_equal_wfdbs():
    rng = np.random.default_rng(0)
    truth = np.cumsum(rng.uniform(0.6, 1.2, 500))
    found = np.sort(np.concatenate([(truth + rng.normal(0, 0.08, 500))[rng.random(500) > 0.05], truth[::20] + 0.3]))
    theirs = compare_annotations(*(np.round(times * 1e4).astype(int) for times in (truth, found)), 1500)
    ours = ec57.statistics(ec57.compare_beats(marks(truth, "N" * 500), found, ["N"] * len(found), from_s=0))["QRS"]
    assert ours == pytest.approx((theirs.sensitivity, theirs.positive_predictivity))


def test_noise_has_the_stated_ratio_and_leaves_every_other_two_minutes_clean():
    signal = np.zeros((2, 70_000))
    signal[:, 50::100] = [[2], [4]]
    noise = Recording("em", np.sin(2 * np.pi * 5 * np.arange(6000) / 100)[None], 100, ("1",))
    beats = marks(np.arange(0.5, 700), "N" * 700)
    added = ec57.with_noise(Recording("r", signal, 100, ("a", "b")), beats, noise, snr_db=6) - signal
    np.testing.assert_allclose(added[:, 30_000:42_000].var(1), np.array([4, 16]) / 8 / 10**0.6, rtol=1e-6)
    assert not added[:, :30_000].any()
    assert not added[:, 42_000:54_000].any()
    assert added[:, 54_000:66_000].std() > 0
