"""Small files that would cost far too much, and seeded damage to good ones, under a cap on memory and time."""

import gzip
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from costly_files import COSTLY, write_wfdb
from format_files import AECG, COUNTS, FS, SIGNAL, TABLE, WRITERS, opened, write_dicom, write_workbook
from helpers import POSIX_ONLY, ROOT, python
from scipy.io import savemat

from ecgnet.errors import EcgnetError
from ecgnet.io import budget


def read_under_caps(files):
    """For each file, `read`, or the message that refuses it. Anything else fails here."""
    Path("files.txt").write_text("\n".join(map(str, files)))
    result = python(ROOT / "tests/support/read_under_caps.py", "files.txt")
    outcomes = [json.loads(line) for line in result.out.splitlines()]
    assert result.code == 0, f"{files[len(outcomes)]}: exit {result.code}\n{result.err[-2000:]}"
    return dict(zip(files, outcomes, strict=True))


@POSIX_ONLY
@pytest.mark.slow
def test_a_small_file_that_would_take_gigabytes_or_hours_is_refused_by_its_budget():
    for name, write in COSTLY.items():
        write(Path(name))
        assert Path(name).stat().st_size < 10**6, name
    outcomes = read_under_caps(list(COSTLY))
    assert {name: text for name, text in outcomes.items() if not text.startswith(f"{name} expands to over")} == {}


def damaged(content, rng):
    """With one of: an extreme binary or written number, a few random bytes, a repeated piece, or its end cut off."""
    content, kind = bytearray(content), rng.integers(5)
    place = int(rng.integers(min(len(content), rng.choice([200, 800, len(content)]))))
    if kind == 0:
        extreme = [0, 1, 2**15 - 1, 2**16 - 1, 2**28, 2**31 - 1, 2**31, 2**32 - 1][rng.integers(8)]
        content[place // 4 * 4 : place // 4 * 4 + 4] = extreme.to_bytes(4, "little")
    elif kind == 1:
        digits = [index for index, byte in enumerate(content[:1500]) if chr(byte) in "0123456789"] or [place]
        place, text = rng.choice(digits), rng.choice([b"0", b"-1", b"99999999", b"1e300", b"1e-300", b"nan", b"9" * 30])
        content[place : place + rng.choice([1, len(text)])] = text
    elif kind == 2:
        content[place : place + 3] = rng.bytes(3)
    elif kind == 3:
        content[place:place] = content[place : place + rng.integers(1, 60)] * rng.choice([1, 300])
    else:
        del content[place:]
    return bytes(content)


def write_fuzzed(count, seed):
    lists = ",".join(map(str, COUNTS))
    # Archives and HDF5 are left to their libraries' tests. They also hold the time, which no seed would fix.
    writers = {name: write for name, write in WRITERS.items() if name[0] not in "hijklmr"} | {
        "s.csv": lambda path: path.write_bytes(b"Sampling rate: 250 Hz\n" + TABLE),
        "t.txt": lambda path: path.write_text(
            "".join(f"12:00:{n / FS:06.3f} -> ECG:{x}\n" for n, x in enumerate(COUNTS))
        ),
        "u.csv": lambda path: path.write_text(f'date,signal,frequency\n2020-01-01,"[{lists}]",250\n'),
        "v.npy": lambda path: np.save(path, np.column_stack([np.arange(len(SIGNAL)) / FS, SIGNAL])),
        "w.mat": lambda path: savemat(path, {"a": {"ecg": SIGNAL, "fs": FS, "leads": np.array(["II", 2], object)}}),
        "y.hea": lambda path: write_wfdb(path, "y.mat 1 250 1000\ny.dat 16x1:0+0 200(0)/mV 16 0 0 0 0 II\n"),
        "z.hea": lambda path: path.write_text("z/3 1 250 2100\ny 1000\n~ 100\ny 1000\n"),
    }
    rng, files = np.random.default_rng(seed), []
    for name, write in writers.items():
        write(Path(name))
        content = re.sub(rb"(?s)^MATLAB 5.{108}", b"MATLAB 5".ljust(116), Path(name).read_bytes())  # without its date
        for number in range(count):
            files.append(f"{number}{name}")
            Path(files[-1]).write_bytes(damaged(content, rng))
    return files


@POSIX_ONLY
@pytest.mark.slow
def test_fuzzed_files_are_read_or_refused_by_name():
    outcomes = read_under_caps(write_fuzzed(count=25, seed=0))
    refusals = {name: text for name, text in outcomes.items() if text != "read"}
    assert 0.2 < len(refusals) / len(outcomes) < 0.9
    assert {name: text for name, text in refusals.items() if Path(name).stem not in text or "memory" in text} == {}


def long_signal(count):
    return (np.resize(COUNTS, count) + np.random.default_rng(0).integers(-1, 2, count)).astype("<i2")


def pack(path):
    with path.open("rb") as plain, gzip.open(f"{path}.gz", "wb", 6) as packed:
        shutil.copyfileobj(plain, packed)
    return f"{path}.gz"


def test_honest_files_pay_their_way_at_any_length(monkeypatch):
    """Without most of the allowance that every file has, a short one is judged as a very long one would be."""
    monkeypatch.setattr(budget, "_ANY_FILE", 200_000)
    monkeypatch.setattr(budget, "_ANY_FILE_UNPACKED", 0)
    monkeypatch.setattr("ecgnet.io.formats.archives.check_expansion", lambda *_: None)
    counts = long_signal(100_000)
    text = list(map(str, counts))
    Path("a.csv").write_text("\n".join(text))
    Path("b.xml").write_text(AECG.replace(" ".join(map(str, COUNTS)), " ".join(text)))
    write_dicom(Path("c.dcm"), counts=counts)
    savemat("d.mat", {"ecg": counts / 200}, do_compression=True)
    np.savez_compressed("e.npz", ecg=counts / 200)
    write_wfdb(Path("f.hea"), f"f 1 250 {len(counts)}\nf.dat 16 200/mV 16 0 0 0 0 II\n", counts)
    for file in [*(pack(Path(name)) for name in ("a.csv", "b.xml", "c.dcm")), "d.mat", "e.npz", "f.hea"]:
        assert opened(file)[0].length == len(counts)
    write_workbook("g.xlsx", [[n % 2] for n in range(10_000)])  # which shrinks more than any ECG
    assert opened("g.xlsx")[0].length == 10_000


def test_two_strips_a_week_apart_are_read():
    times = np.r_[np.arange(1000), 7 * 86_400 * FS + np.arange(1000)] / FS
    np.save("r.npy", np.column_stack([times, np.tile(SIGNAL, 2)]))
    (lead,) = opened("r.npy")
    np.testing.assert_array_equal(lead.read(lead.length - 1002, lead.length), np.r_[np.nan, np.nan, SIGNAL])


def test_an_archive_and_the_file_in_it_share_one_budget(monkeypatch):
    monkeypatch.setattr(budget, "_ANY_FILE_UNPACKED", 10**6)
    savemat("r.mat", {"ecg": np.zeros(90_000)}, do_compression=True)
    savemat("plain.mat", {"other": np.zeros(90_000)})
    assert opened("r.mat") and opened(pack(Path("plain.mat")))
    Path("r.mat").write_bytes(Path("r.mat").read_bytes() + Path("plain.mat").read_bytes()[128:])
    with pytest.raises(EcgnetError, match=r"^r\.mat\.gz expands"):
        opened(pack(Path("r.mat")))
