"""The reader of common WFDB records, against `wfdb`."""

from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ecgnet.errors import EcgnetError
from ecgnet.io.formats.wfdb.common import parse_common
from ecgnet.io.formats.wfdb.records import open_leads, read_record

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
PLAIN = "r 2 250 40\nr.dat 16 200(3)/mV 16 0 0 0 0 I\nr.dat 16 100 16 -7 0 0 0 II\n"


def write(header, offset=0, size=400, seed=0):
    """Random bytes, among which both formats' marks of a missing sample are frequent."""
    rng = np.random.default_rng(seed)
    content = np.where(rng.random(size) < 0.5, rng.integers(0, 256, size), rng.choice([0, 0x80, 0x88], size))
    Path("r.dat").write_bytes(b"x" * offset + content.astype(np.uint8).tobytes())
    Path("r.hea").write_bytes(header.encode())
    return Path("r")


def assert_same_as_wfdb(stem):
    ours, theirs = read_record(stem), wfdb.rdrecord(str(stem.absolute()), smooth_frames=False)
    assert ours.signal.tobytes() == np.array(theirs.e_p_signal).tobytes()
    assert ours.fs == theirs.fs * theirs.samps_per_frame[0]
    return ours, theirs


@st.composite
def common_records(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    count, frames = draw(st.integers(1, 4)), draw(st.integers(1, 30))
    fmt, offset, gap = one_of("16", "212"), one_of(0, 0, 1, 24), one_of(" ", "\t", "  ")
    start = one_of("", "9:00:00", "04:01:48.5 1/01/2000", "23-Mar-2021 20:20:47")
    lines = [gap.join(["r", str(count), one_of("100", "360", "128.5", "250/128"), str(frames), start])]
    storage = fmt + one_of("", "x1") + (f"+{offset}" if offset else "")
    for number in range(count):
        gain = one_of("0", "200", "1000.", "-1638.5", "1.05e+03", repr(draw(st.floats(0.01, 1e6))))
        gain += one_of("", "(0)", f"({draw(st.integers(-(10**8), 10**8))})") + one_of("", "/mV", "/uV", "/µV")
        zero, name = draw(st.integers(-2048, 2048)), one_of("V", "ECG lead ", "", "#", "-") + str(number)
        lines.append(gap.join(["r.dat", storage, gain, "12", str(zero), "-5", "60182", "0", name]))
    lines.insert(draw(st.integers(0, len(lines))), one_of("", "# Größe: 1 2 3", " #"))
    size = -(-count * frames * (16 if fmt == "16" else 12) // 8) + one_of(0, 0, 5)
    return one_of("\n", "\r\n").join(lines), offset, size, draw(st.integers(0, 1000))


@settings(SEEDED, max_examples=120)
@given(common_records(), st.integers(0, 30), st.integers(0, 32))
def test_a_common_record_and_any_piece_of_it_agree_with_wfdb(record, start, stop):
    assert parse_common(record[0].encode())
    ours, theirs = assert_same_as_wfdb(stem := write(*record))
    assert list(ours.leads) == theirs.sig_name
    for lead, samples in zip(open_leads(stem), theirs.e_p_signal, strict=True):
        np.testing.assert_array_equal(lead.read(start, stop), samples[start:stop])


@settings(SEEDED, max_examples=80)
@given(st.integers(0, len(PLAIN)), st.integers(0, 2), st.text("0129 \t\n.-+:/()xe#~µ", max_size=2))
def test_a_header_with_a_typing_error_is_declined_or_read_as_wfdb_reads_it(place, removed, typed):
    text = PLAIN[:place] + typed + PLAIN[place + removed :]
    assume((ours := parse_common(text.encode())) and "." not in text.split()[0])
    theirs = wfdb.rdheader(str(write(text).absolute()))
    for name in ("n_sig", "fs", "sig_len", "file_name", "fmt", "adc_gain", "baseline", "sig_name"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.byte_offset == [offset or 0 for offset in theirs.byte_offset]


@pytest.mark.parametrize(
    ("common", "other"),
    [
        ("dat 16", "dat 80"),
        ("dat 16", "dat 16x2"),
        ("dat 16 100", "dat 16:2 100"),
        ("r 2 250 40", "r 2 250"),
        (" 16 -7 0 0 0 II", ""),
        (" II", ""),
    ],
)
def test_any_other_record_is_left_to_wfdb(common, other):
    header = PLAIN.replace(common, other)
    assert parse_common(header.encode()) is None
    assert_same_as_wfdb(write(header))


def test_a_common_record_never_calls_wfdb(monkeypatch):
    monkeypatch.delattr(wfdb, "rdheader")
    monkeypatch.delattr(wfdb, "rdrecord")
    stem = write(PLAIN.replace("r 2", "r.mat 2"))
    np.tile(np.array([203, 43], "<i2"), 40).tofile("r.dat")
    assert read_record(stem).signal.tolist() == [[1.0] * 40, [0.5] * 40]


@pytest.mark.parametrize(
    ("header", "size", "message"),
    [
        (PLAIN, 159, "is truncated"),
        (PLAIN.replace("250 40", f"250 {10**14}"), 400, "is truncated"),
        (PLAIN.replace("dat 16", "dat 16+999999999"), 400, "is truncated"),
        ("r 1 250 3\nr.dat 212 200 12 0 0 0 0 I\n", 4, "ends before its last sample"),
    ],
)
def test_a_header_that_promises_more_than_its_file_holds_is_refused(header, size, message):
    assert parse_common(header.encode())
    with pytest.raises(EcgnetError, match=message):
        read_record(write(header, size=size))


def test_an_empty_header_is_named_as_such():
    with pytest.raises(EcgnetError, match="it is empty"):
        read_record(write("# a comment alone"))
