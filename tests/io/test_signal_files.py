"""Recordings as people save them."""

import json
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgnet.errors import EcgnetError
from ecgnet.io.signals import open_leads, recordings_below
from ecgnet.io.source import choose
from ecgnet.signal.simulator import simulate

FS = 300
SIGNAL = simulate("af", 5, FS, np.random.default_rng(0)).signal.round(3)
TIME = np.arange(len(SIGNAL)) / FS


def read(path, fs=None, *leads):
    return choose(str(path), open_leads(Path(path)), leads, fs, len(leads) or 1).read()


def saved(text, encoding="utf-8"):
    Path("signal.csv").write_bytes(text.encode(encoding))
    return "signal.csv"


def rows(form, comma=False):
    text = "".join(
        form.format(n=n, t=t, ms=1000 * t, x=x, uv=1000 * x + 0.073 * (n % 3)) + "\n"
        for n, (t, x) in enumerate(zip(TIME, SIGNAL, strict=True))
    )
    return text.replace(".", ",") if comma else text


def assert_is_the_signal(recording, fs=FS):
    assert recording.fs == pytest.approx(fs, rel=2e-4)
    assert recording.signal.shape == (1, len(SIGNAL))
    assert np.corrcoef(recording.signal[0], SIGNAL)[0, 1] > 0.99999


WATCH = (
    'Name,Ada Example\nDate of Birth,"Jan 1, 1970"\nSoftware Version,1.90\nSample Rate,{}\n\n\nLead,Lead I\nUnit,µV\n\n'
)
WITH_RATE = {
    "clean": ("time,ecg\n" + rows("{t:.6f},{x}"), "ecg"),
    "no header": (rows("{t:.4f} {x}"), "1"),
    "clock and units": ("'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{t:06.3f}',{x}"), "II (mV)"),
    "german": ("EKG;\n;\nZeit (ms);Ableitung I (µV)\n" + rows("{ms:.2f};{uv:.1f}", True) + ";\n", "Ableitung I (µV)"),
    "dates": ("timestamp\tEEG\tECG\tnote\n" + rows("2026-01-01T23:59:{t:09.6f}Z\t{n}\t{x}\tok"), "ECG"),
    "time in the only possible unit": ("time,ecg\n" + rows("{ms:.2f},{x}"), "ecg"),
    "time last": ("ecg,t_ms\n" + rows("{x},{ms:.0f}"), "ecg"),
    "watch": (WATCH.format("300.000 hertz") + rows("{uv:.3f}"), "Lead I"),
    "watch, decimal comma": (WATCH.format('"300,000 Hertz"') + rows("{uv:.3f}", True), "Lead I"),
    "comment": ("# Notch: 50 Hz\n# fs = 0.3 kHz\n" + rows("{x:e}"), "1"),
    "thousands": ("s;mV\n" + rows("{t:.5f};{uv:,.2f}"), "mV"),
}
WITHOUT_RATE = {
    "one column": rows("{x}"),
    "one row": ",".join(map(str, SIGNAL)),
    "one named row": "ECG;" + ";".join(map(str, SIGNAL)).replace(".", ","),
    "counter": "'sample #','ECG'\n" + rows("{n},{uv:.0f}"),
    "bare counter and counts": "".join(f"{n},{1000 * x + 2048:.0f}\n" for n, x in enumerate(SIGNAL)),
    "time that may be a count": "time,ecg\n" + rows("{n},{x}"),
    "data frame": pd.DataFrame(SIGNAL).to_csv(),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", WITH_RATE)
def test_tables_that_state_their_rate(kind, encoding):
    text, lead = WITH_RATE[kind]
    recording = read(saved(text, encoding), fs=999)
    assert_is_the_signal(recording)
    assert recording.leads == (lead,)


@pytest.mark.parametrize("kind", WITHOUT_RATE)
def test_the_rate_is_never_guessed(kind):
    with pytest.raises(EcgnetError, match=r"signal\.csv does not state its sampling rate.*--fs"):
        read(saved(WITHOUT_RATE[kind]))
    assert_is_the_signal(read("signal.csv", FS))


@settings(max_examples=120)
@given(
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", "."), (" ", ".")]),
    leads=st.integers(1, 3),
    fs=st.sampled_from([None, 128, 250, 512.5, 1000]),
    preamble=st.sampled_from(["", "My recording\n\n", "# made in 2026, room 3\n"]),
    header=st.booleans(),
    quote=st.sampled_from(["", '"']),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    scale=st.sampled_from([0.01, 1, 1000]),
)
def test_any_table_reads_back(style, leads, fs, preamble, header, quote, newline, scale):
    values = (scale * np.array([np.roll(SIGNAL, 50 * lead) for lead in range(leads)])).round(5)
    columns = ([np.arange(len(SIGNAL)) / fs] if fs else []) + list(values)
    table = [["time"] * bool(fs) + ["V1", "V2", "V3"][:leads]] * header
    table += [[f"{value:.5f}".replace(".", style[1]) for value in row] for row in zip(*columns, strict=True)]
    text = preamble + "".join(style[0].join(quote + cell + quote for cell in row) + "\n" for row in table)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_text(text, newline=newline)
        found = open_leads(Path(folder, "t.csv"))
    np.testing.assert_allclose([lead.read(0, lead.length) for lead in found], values, atol=1e-9)
    assert found[0].fs == (pytest.approx(fs, rel=1e-4) if fs else None)


@settings(max_examples=300)
@given(st.binary(max_size=60) | st.text("0123456789.,;:-e \t\n\"'#timNa", max_size=80).map(str.encode))
def test_any_bytes_are_read_or_refused_by_name(content):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_bytes(content)
        try:
            assert read(Path(folder, "t.csv"), FS).signal.shape[1] <= 10**6
        except EcgnetError as error:
            assert "t.csv" in str(error)


def test_a_spreadsheets_error_cell_is_a_missing_sample_and_its_empty_rows_are_none():
    recording = read(saved(rows("{x}") + "#N/A\n1\n;\n# end\n"), FS)
    np.testing.assert_array_equal(recording.signal[0], [*SIGNAL, np.nan, 1])


def test_blank_cells_and_dropped_rows_are_missing_samples():
    lines = rows("{t:.6f},{x}").splitlines(True)
    lines[100], lines[101], lines[700:730] = f"{TIME[100]},\n", f"{TIME[101]},NaN\n", []
    recording = read(saved("time,ecg\n" + "".join(lines)))
    assert np.flatnonzero(np.isnan(recording.signal[0])).tolist() == [100, 101, *range(700, 730)]
    assert (recording.fs, recording.signal[0, -1]) == (FS, SIGNAL[-1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column or row of numbers"),
        ("time,ecg\n" + rows("{t},{x}") + "5.0,Ada 1\n" * 20, "line 1502: a cell is not a number"),
        ("time,ecg\n" + rows("{t},{x}") + "5.0,1,2\n", "differ in their cells"),
        ("time,ecg\n" + rows("{t},{x}") * 2, "goes back at sample 1,501"),
        ("time,ecg\n" + rows("{t},{x}") + "1e9,0\n", "the limit is 31"),
        ("fs: 500\ntime,ecg\n" + rows("{t},{x}"), "states 500 Hz, but its times give 300"),
        ("fs: 5000000\n" + rows("{x}"), "outside 40 to 20000 Hz"),
    ],
    ids=range(7),
)
def test_a_bad_table_is_explained_without_quoting_it(text, message):
    with pytest.raises(EcgnetError, match=message) as refusal:
        read(saved(text))
    assert "Ada" not in str(refusal.value)


@pytest.mark.parametrize("preamble", [WATCH.format("300 hertz"), "fs,300\nName,Ada Example\n"])
@pytest.mark.parametrize("form", ["{x}", "{x},{uv}"])
def test_a_name_is_never_taken_for_a_lead(preamble, form):
    assert "Ada" not in json.dumps([lead.name for lead in open_leads(Path(saved(preamble + rows(form))))])


@pytest.fixture
def record():
    signals = np.column_stack([-SIGNAL, SIGNAL, 0 * SIGNAL + 1])
    wfdb.wrsamp("r", FS, ["mV"] * 3, ["V5", "MLII", "Resp"], signals, fmt=["212"] * 3)


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_wfdb_by_any_of_its_names_and_leads_by_name(record, name):
    assert_is_the_signal(read(name))
    assert read(name, None, "v5", "MLII").leads == ("V5", "MLII")
    np.testing.assert_array_equal(open_leads(Path(name))[1].read(101, 400), read(name).signal[0, 101:400])
    with pytest.raises(EcgnetError, match=r"no lead V1\. Choose among: V5, MLII, Resp"):
        read(name, None, "V1")
    assert list(recordings_below(Path())) == [Path("r.hea")]


@pytest.mark.parametrize(("first_line", "message"), [("r 3 300 999999999999", "truncated"), ("r 3", "does not state")])
def test_a_wfdb_header_that_claims_too_much_or_too_little(record, first_line, message):
    Path("r.hea").write_text(Path("r.hea").read_text().replace("r 3 300 1500", first_line))
    with pytest.raises(EcgnetError, match=message):
        read("r.hea")


def test_edf_with_other_channels_and_cut_short():
    edfio.Edf([edfio.EdfSignal(TIME[::3], 100, label="EEG Fpz"), edfio.EdfSignal(SIGNAL, FS, label="EKG")]).write(
        "r.edf"
    )
    assert_is_the_signal(read("r.edf"))
    assert len(open_leads(Path("r.edf"))[1].read(7, 1001)) == 994
    Path("cut.edf").write_bytes(Path("r.edf").read_bytes()[:-900])
    with pytest.raises(EcgnetError, match=r"cut\.edf"):
        read("cut.edf")


def test_npy_either_way_round_but_never_pickled_or_cut():
    np.save("r.npy", np.column_stack([-SIGNAL, SIGNAL]))
    assert_is_the_signal(read("r.npy", FS, "2"))
    np.save("pickled.npy", np.array([{}]))
    Path("cut.npy").write_bytes(Path("r.npy").read_bytes()[:-8])
    for name in ("pickled.npy", "cut.npy"):
        with pytest.raises(EcgnetError, match=name):
            read(name, FS)
