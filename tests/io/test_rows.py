"""The readers of rows give back the samples and the columns that were written."""

import gzip
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OverBudget
from ecgnet.io.rows import Hints, open_rows
from ecgnet.io.rows.base import without_padding
from ecgnet.io.rows.telling import rows_if_many
from ecgnet.signal.simulator import simulate

RNG = np.random.default_rng(0)
STRIPS = np.array([simulate("af", 10, 100, RNG).signal for _ in range(30)]).round(4)
BEATS = STRIPS[:, :100]
LABELS = np.arange(30) % 3


def assert_holds(path, signals, hints=None, **columns):
    (rows,) = open_rows(path, hints)
    assert rows.count == len(signals)
    for number in [*range(rows.count), 3, 0]:
        np.testing.assert_allclose(rows.read(number), np.atleast_2d(signals[number]), atol=1e-6)
    assert {name: list(map(str, values)) for name, values in rows.columns.items()} == {
        name: list(map(str, values)) for name, values in columns.items()
    }
    return rows


@pytest.mark.parametrize("label_first", [True, False])
@pytest.mark.parametrize("counts", [True, False])
@pytest.mark.parametrize("delimiter", [",", "\t", "  "])
def test_the_label_is_found_at_either_end_of_padded_rows(tmp_path, label_first, counts, delimiter):
    signals = np.c_[(1000 + 200 * BEATS).round() if counts else BEATS, np.zeros((30, 20))]
    table = np.c_[LABELS, signals] if label_first else np.c_[signals, LABELS]
    np.savetxt(tmp_path / "rows.txt", table, delimiter=delimiter)
    assert_holds(tmp_path / "rows.txt", signals, label=LABELS)


@pytest.mark.parametrize("label", [0, 1])
def test_a_file_of_one_class_keeps_a_first_sample_of_1(tmp_path, label):
    signals = np.c_[np.ones(30), np.abs(BEATS) / 10, np.zeros((30, 5))]
    np.savetxt(tmp_path / "rows.csv", np.c_[signals, np.full(30, label)], delimiter=",")
    assert_holds(tmp_path / "rows.csv", signals, label=[label] * 30)


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"encoding": "utf-16", "sep": "\t"}, {"quoting": 1}]
)
def test_a_saved_data_frame(tmp_path, options):
    frame = pd.DataFrame(BEATS).add_prefix("x").assign(diagnosis=["a, b", "c"] * 15, pid=LABELS)
    frame.to_csv(tmp_path / "rows.csv", **options)
    assert_holds(tmp_path / "rows.csv", BEATS, index=range(30), diagnosis=frame.diagnosis, pid=LABELS)


def test_numbered_headings_are_no_row_and_gzip_is_unpacked(tmp_path):
    with gzip.open(tmp_path / "rows.csv.gz", "wt") as file:
        pd.DataFrame(np.c_[BEATS, LABELS]).to_csv(file, index=False)
    assert assert_holds(tmp_path / "rows.csv.gz", BEATS, label=LABELS).name == "rows"


def test_columns_of_two_leads_that_take_turns(tmp_path):
    signals = STRIPS[:, :80].reshape(30, 2, 40)
    frame = pd.DataFrame({f"{lead}_{t}": signals[:, n, t] for t in range(40) for n, lead in enumerate(["II", "V1"])})
    frame.assign(label=LABELS).to_csv(tmp_path / "rows.csv", index=False)
    frame.assign(label=LABELS).to_parquet(tmp_path / "rows.parquet")
    for name in ("rows.csv", "rows.parquet"):
        assert list(assert_holds(tmp_path / name, signals, label=LABELS).leads) == ["II", "V1"]


@pytest.mark.parametrize("prefix", ["x", "t-", "sample_"])
def test_columns_that_were_sorted_as_text_are_read_in_the_order_of_their_numbers(tmp_path, prefix):
    frame = pd.DataFrame(BEATS).add_prefix(prefix).assign(label=LABELS).sort_index(axis=1)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    frame.to_parquet(tmp_path / "rows.parquet")
    for name in ("rows.csv", "rows.parquet"):
        assert_holds(tmp_path / name, BEATS, label=LABELS)


def test_rows_of_different_lengths(tmp_path):
    signals = [beat[: 60 + number] for number, beat in enumerate(BEATS)]
    lines = [",".join(map(str, [*signal, "NV"[number % 2]])) for number, signal in enumerate(signals)]
    (tmp_path / "rows.csv").write_text("\n".join(lines))
    assert_holds(tmp_path / "rows.csv", signals, label="NV" * 15)


def test_a_line_that_is_cut_short_gives_no_label(tmp_path):
    np.savetxt(tmp_path / "rows.csv", np.c_[BEATS, LABELS], delimiter=",")
    (tmp_path / "rows.csv").write_text((tmp_path / "rows.csv").read_text()[:-500])
    with pytest.raises(EcgnetError, match=r"line 30 has \d+ cells, and most have 101"):
        open_rows(tmp_path / "rows.csv")


def test_ts_with_two_leads_and_a_missing_sample(tmp_path):
    signals = STRIPS[:, :80].reshape(30, 2, 40).copy()
    signals[1, 0, 5] = np.nan
    rows = [":".join(",".join(map(str, lead)) for lead in signal).replace("nan", "?") for signal in signals]
    lines = ["# a remark", "@classLabel true 0 1 2", "@data", *map("{}:{}".format, rows, LABELS)]
    (tmp_path / "rows.ts").write_text("\n".join(lines))
    assert_holds(tmp_path / "rows.ts", signals, label=LABELS)
    (tmp_path / "rows.ts").write_text("\n".join(lines)[:-50])
    with pytest.raises(EcgnetError, match="line 33 does not end in a label"):
        open_rows(tmp_path / "rows.ts")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1)])
def test_arrays_with_time_on_either_axis(tmp_path, order, axes):
    signals = STRIPS[:, :300].reshape(30, 3, 100)
    stored = np.asarray(signals.transpose(axes), ">f4", order=order)
    np.save(tmp_path / "X.npy", stored)
    assert_holds(tmp_path / "X.npy", signals)
    np.savez_compressed(tmp_path / "set.npz", X=stored, y=LABELS * 1.0, fs=100, leads=["I", "II", "V1"])
    with h5py.File(tmp_path / "set.h5", "w") as file:
        file.create_dataset("data/ecg", data=stored, chunks=(7, 3, 3), compression="gzip").attrs["sampling_rate"] = 100
        file["data/labels"], file.attrs["lead_names"] = LABELS.astype("S"), ["I", "II", "V1"]
    for name in ("set.npz", "set.h5"):
        rows = assert_holds(tmp_path / name, signals, label=LABELS)
        assert (set(rows.rates()), rows.leads) == ({100}, ["I", "II", "V1"])


def test_two_arrays_of_signals_need_a_choice(tmp_path):
    np.savez(tmp_path / "set.npz", raw=BEATS, clean=BEATS / 2)
    with pytest.raises(EcgnetError, match=r"raw, clean\. Choose one with data\.variable"):
        open_rows(tmp_path / "set.npz")
    assert_holds(tmp_path / "set.npz", BEATS / 2, Hints("clean"))


def test_parquet_with_nested_lists_in_several_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgnet.io.rows.parquet._SAMPLES_AT_A_TIME", 500)
    signals = [strip[: 2 * (40 + number)].reshape(2, -1) for number, strip in enumerate(STRIPS)]
    table = pa.table({"ecg": [{"array": each.tolist(), "sampling_rate": 100} for each in signals], "y": LABELS})
    pq.write_table(table, tmp_path / "rows.parquet", row_group_size=7)
    rows = assert_holds(tmp_path / "rows.parquet", signals, y=LABELS, **{"ecg.sampling_rate": [100] * 30})
    assert set(rows.rates()) == {100}


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.h5", "h5py", "hdf5"), ("a.pq", "pyarrow.parquet", "parquet")]
)
def test_a_missing_extra_gives_its_command(tmp_path, monkeypatch, name, module, extra):
    h5py.File(tmp_path / "a.h5", "w").close()
    pq.write_table(pa.table({"a": [1]}), tmp_path / "a.pq")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EcgnetError, match=rf"pip install '\.\[{extra}\]'"):
        open_rows(tmp_path / name)


def test_small_files_that_would_cost_gigabytes_are_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**6, 4096, 12), "f4", chunks=(1, 4096, 12))
    pq.write_table(pa.table({"label": pa.repeat(0, 200_000)}), tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("X.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f4", "fortran_order": False, "shape": (10**6, 10**4)})
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress((b"0.5," * 99 + b"1\n") * 1000) * 100)
    for name in ("a.h5", "a.parquet", "a.npz", "a.csv.gz"):
        with pytest.raises(OverBudget):
            open_rows(tmp_path / name)


def test_padding_is_told_from_a_signal_at_rest():
    signal = np.array([[0, 0, 0, 1, 2, 0, 0, 3, 1.0]])
    padded = np.c_[[[np.nan]], signal, np.zeros((1, 5)), [[np.nan]]]
    np.testing.assert_array_equal(without_padding(padded), signal)
    np.testing.assert_array_equal(without_padding(padded, zeros=False), padded[:, 1:-1])
    other_lead_goes_on = np.r_[padded[:, 1:-1], np.ones((1, 14))]
    np.testing.assert_array_equal(without_padding(other_lead_goes_on), other_lead_goes_on)


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_the_leads_of_one_heart_are_one_recording(tmp_path, suffix):
    def is_many(array, expects_rows=False):
        path = tmp_path / f"a{suffix}"
        np.save(path, array) if suffix == ".npy" else np.savetxt(path, array, "%.4f", ",")
        return bool(rows_if_many(path, Hints(), expects_rows))

    leads = RNG.normal(size=(20, 1)) * STRIPS[0] + RNG.normal(0, 0.005, (20, 1000))
    assert not any(is_many(array, True) for array in (leads, leads.T, leads[:12], leads[:1], STRIPS.T))
    assert is_many(STRIPS)
    assert [is_many(STRIPS[:8], expects_rows) for expects_rows in (False, True)] == [False, True]
