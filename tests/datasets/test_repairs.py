"""Limb leads that follow from I and II, the challenge sets' small faults, and a lead asked for that is no ECG."""

import json
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
import yaml
from format_files import COUNTS, SIGNAL, write_dicom, write_philips
from helpers import assert_refused, ecgnet, interrupt, read_json, train
from twelve_leads import LEADS, SMALL, record, write_record

import ecgnet as package
from ecgnet.datasets import Cinc2021, Folder
from ecgnet.errors import EcgnetError
from ecgnet.holter import Holter
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.signals import open_leads
from ecgnet.io.source import choose, lead_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.simulator import simulate

MILLIVOLTS = Preprocess(fs=100, scale="millivolts")
EIGHT = [0, 1, *range(6, 12)]
DERIVED = "Derived lead III, aVR, aVL, aVF from I and II"


def twelve(number):
    """With the limb leads as their electrodes define them."""
    signal = record(number)
    right, left, foot = signal[:3].copy()
    signal[:3] = left - right, foot - right, foot - left
    signal[3:6] = right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2
    return signal


def write_table(path, signal, rows=EIGHT):
    """Lead II is in microvolts, and the others in millivolts."""
    names = ["time (s)", *(f"{LEADS[row]} ({'uV' if row == 1 else 'mV'})" for row in rows)]
    columns = [np.arange(signal.shape[1]) / 100, *(signal[row] * (1000 if row == 1 else 1) for row in rows)]
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=",".join(names), comments="")


def digest(signal):
    return sha256(np.array(signal, "<f4").tobytes()).hexdigest()[:20]


def as_stored(path):
    return [lead.read(0, lead.length) for lead in open_leads(Path(path))]


@pytest.mark.parametrize(("leads", "eights"), [(12, [0, 1, 2]), ("all", [0]), ("all", [1, 2]), (["aVF", "V1"], [1])])
def test_a_folder_derives_limb_leads_and_knows_a_record_by_the_stored_ones(leads, eights):
    for number in range(3):
        write_table(f"r{number}.csv", twelve(number), EIGHT if number in eights else range(12))
    Path("labels.csv").write_text("r0,a\nr1,b\nr2,a\n")
    records = Folder(root=".", leads=leads).read(MILLIVOLTS)
    rows = [LEADS.index(name) for name in records.store.lead_names]
    assert len(rows) == (2 if isinstance(leads, list) else 12)
    for number in range(3):
        expected = twelve(number)[rows]
        np.testing.assert_allclose(records.store.signal(number), expected - np.median(expected, 1)[:, None], atol=1e-5)
    assert [records.store.digests[n] for n in eights] == [digest(as_stored(f"r{n}.csv")) for n in eights]
    assert sum(f"from I and II, in {len(eights)} of 3 records: r{eights[0]}" in note for note in records.notes) == 1
    with pytest.raises(EcgnetError, match=r"has no lead|has the leads"):
        Folder(root=".", leads=leads, repair=False).read(MILLIVOLTS)


@pytest.mark.parametrize(
    ("fs", "unit", "cause"), [(100, None, "units cannot be compared"), (200, "mV", "their sampling rates")]
)
def test_no_lead_is_derived_from_two_that_do_not_match(fs, unit, cause):
    with pytest.raises(EcgnetError, match=cause):
        choose("r", [lead_of("I", 100, SIGNAL, "mV"), lead_of("II", fs, SIGNAL, unit)], ["III"], None)


def test_a_cut_pulse_and_restored_zeros_leave_a_records_digest_alone():
    stored = np.r_[COUNTS, [0] * 100, [200] * 50, [0] * 100]
    write_philips(Path("a.xml"), [stored])
    write_dicom("b.dcm", padding=0)
    Path("labels.csv").write_text("a,x\nb,y\n")
    records = Folder(root=".").read(Preprocess(fs=250))
    assert records.store.lengths.tolist() == [1000, 1000]
    assert records.store.digests == [digest(stored / 200), digest(np.where(COUNTS == 0, np.nan, SIGNAL))]
    assert "Cut the last second, which holds the cart's calibration pulse, in 1 of 2 records: a." in records.notes


def write_challenge(root, count, gaps, names):
    """`gaps` has a number of missing samples for some records, and `names` the first word of some headers."""
    for number in range(count):
        signal = twelve(number)
        signal[7, 150 : 150 + gaps.get(number, 0)] = np.nan
        header = write_record(root / f"r{number:02d}", signal, comments=[f"Dx: {(164889003, 426783006)[number % 2]}"])
        header.write_text(names.get(number, header.stem) + header.read_text()[3:])
    return root


def test_a_challenge_folder_has_its_gaps_bridged_and_its_headers_read(tmp_path):
    write_challenge(tmp_path, 4, gaps={0: 1, 1: 30}, names={1: "r01.mat", 2: "r02.dat"})
    records = Cinc2021(root=str(tmp_path)).read(MILLIVOLTS)
    assert "Bridged missing samples with a line, in 2 of 4 records: r00, r01." in records.notes
    assert "Read a header that begins with a file's name, in 2 of 4 records: r01, r02." in records.notes
    expected = twelve(2) - np.median(twelve(2), 1)[:, None]
    np.testing.assert_allclose(records.store.signal(2), expected, atol=1e-3)
    before, bridged, after = records.store.signal(0)[7, 149:152]
    assert bridged == pytest.approx((before + after) / 2, abs=1e-6)
    assert records.store.digests[0] == digest(read_record(tmp_path / "r00").signal)
    with pytest.raises(EcgnetError, match=r"r01 .* gap is 0\.300 s"):
        Cinc2021(root=str(tmp_path)).read(Preprocess(max_gap_s=0.1))
    write_challenge(tmp_path, 4, gaps={3: 101}, names={})
    with pytest.raises(EcgnetError, match=r"r03 .* gap is 1\.010 s"):
        Cinc2021(root=str(tmp_path)).read(MILLIVOLTS)


def test_an_older_run_keeps_its_records_and_takes_files_of_eight_leads(tmp_path, monkeypatch):
    root = write_challenge(tmp_path / "set", 22, gaps={0: 1}, names={1: "r01.mat"})
    settings = ["data=cinc2021", f"data.root={root}", "data.skip_unreadable=true", *SMALL, "trainer.max_epochs=2"]
    settings += ["trainer.check_val_every_n_epoch=1", "data.epoch_size=12"]
    interrupt(monkeypatch, "run", [*settings, "~data.repair"], step=1)  # as the release wrote it
    assert "repair" not in yaml.safe_load(Path("run/config.yaml").read_text())["data"]
    result = train("run", *settings)
    assert "Continuing after epoch 1" in result.err and "Left out, as unreadable: r00, r01." in result.err
    assert ecgnet("evaluate", "run=run", "hydra.run.dir=again").code == 0
    assert read_json("again/metrics.json")["test"]["score"] == read_json("run/metrics.json")["test"]["score"]

    write_table("twelve.csv", twelve(30), range(12))
    write_table("eight.csv", twelve(30))
    whole, eight = json.loads(ecgnet("predict", "twelve.csv", "eight.csv", "--run", "run", "--format", "json").out)
    assert eight["probabilities"] == pytest.approx(whole["probabilities"], abs=1e-6) and eight["probabilities"]
    assert (eight["notes"], whole["notes"]) == ([f"{DERIVED}."], [])


@pytest.mark.parametrize(("heading", "lead", "cause"), [("ABP", "ABP", "blood pressure"), ("P1 (mmHg)", "P1", "mmHg")])
def test_a_lead_that_is_asked_for_but_is_no_ecg_is_refused(heading, lead, cause):
    signal = simulate("normal", 10, 250, np.random.default_rng(0)).signal  # so that only its heading tells
    np.savetxt("r.csv", np.column_stack([signal, signal]), delimiter=",", header=f"II,{heading}", comments="")
    options = ["r.csv", "--fs", 250, "--units", "mV", "--lead", lead]
    for command, more in (("predict", []), ("report", ["--lead", "II"])):
        result = ecgnet(command, *options, *more)
        assert result.code == 1 and cause in result.err and "--no-ecg-check" in result.err
        assert ecgnet(command, *options, *more, "--no-ecg-check").code == 0
    assert_refused(ecgnet("explain", *options), cause)
    found = package.load("bundled").predict("r.csv", 250, lead)
    assert found.label is None and "ecg_check=False" in found.reason
    assert cause in Holter().analyse("r.csv", 250, lead).report.reason
