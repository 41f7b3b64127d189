"""HDF5, Parquet and Mortara files that hold one recording."""

import base64
import sys
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from twelve_leads import record

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OverBudget
from ecgnet.io.signals import open_leads

SIGNAL = record(0, seconds=3)[:2]


def read(name):
    leads = open_leads(Path(name))
    return [lead.name for lead in leads], leads[0].fs, np.array([lead.read(0, lead.length) for lead in leads])


def write_hdf5(name="a.h5", **options):
    with h5py.File(name, "w") as file:
        file.create_dataset("ecg", **(options or {"data": SIGNAL.astype(np.float16)}))
    return name


def write_parquet(name="a.parquet", **columns):
    pq.write_table(pa.table(columns or {"ecg": SIGNAL[0]}), name)
    return name


def test_hdf5_gives_its_rate_and_names_from_attributes():
    names, fs, signal = read(write_hdf5())
    assert (names, fs) == (["1", "2"], None)
    np.testing.assert_allclose(signal, SIGNAL, atol=2e-3)
    with h5py.File("b.hdf5", "w") as file:
        file.create_dataset("study/signal", data=SIGNAL.T, compression="gzip").attrs["lead_names"] = ["II", "V1"]
        file["study"].attrs.update(sampling_rate=100, gains=np.ones(999))
        file["units"] = "uV"
    names, fs, signal = read("b.hdf5")
    assert (names, fs, open_leads(Path("b.hdf5"))[0].unit) == (["II", "V1"], 100, "uV")
    np.testing.assert_array_equal(signal, SIGNAL)


@pytest.mark.parametrize(
    "times", [np.arange(300) / 100, np.datetime64("2020-01-01T23:59:59") + np.arange(300) * np.timedelta64(10, "ms")]
)
def test_parquet_gives_its_rate_from_its_times(times):
    with_null = pa.array(SIGNAL[1], mask=np.arange(300) == 5)
    names, fs, signal = read(write_parquet(time=times, note=["x"] * 300, I=SIGNAL[0], II=with_null))
    assert (names, fs) == (["I", "II"], 100)
    np.testing.assert_array_equal(signal, [SIGNAL[0], np.where(np.arange(300) == 5, np.nan, SIGNAL[1])])


def test_mortara_xml_is_read_in_millivolts():
    counts = np.round(400 * SIGNAL).astype("<i2")
    channels = [
        f'<CHANNEL NAME="{name}" UNITS_PER_MV="400" SAMPLE_FREQ="100" DATA="{base64.b64encode(row).decode()}"/>'
        for name, row in zip(["I", "V1"], counts, strict=True)
    ]
    Path("a.xml").write_text(f'<?xml version="1.0"?>\n<!-- export -->\n<ECG>{"".join(channels)}</ECG>')
    names, fs, signal = read("a.xml")
    assert (names, fs) == (["I", "V1"], 100)
    np.testing.assert_allclose(signal, counts / 400)


def test_a_file_of_many_recordings_points_to_rows():
    for name in (write_hdf5(data=np.stack([SIGNAL] * 3)), write_parquet(ecg=SIGNAL.tolist())):
        with pytest.raises(EcgnetError, match="data=rows"):
            read(name)


def test_a_small_file_cannot_unpack_to_a_huge_one():
    constant = pa.repeat(pa.scalar(0, pa.int8()), 10**7)
    for name in (write_hdf5(shape=(12, 10**9), dtype="f4", chunks=True), write_parquet(ecg=constant)):
        with pytest.raises(OverBudget):
            read(name)


@pytest.mark.parametrize(
    ("write", "module", "extra"), [(write_hdf5, "h5py", "hdf5"), (write_parquet, "pyarrow", "parquet")]
)
def test_a_cut_file_and_a_missing_extra_are_explained(monkeypatch, write, module, extra):
    file = Path(write())
    file.write_bytes(file.read_bytes()[:-300])
    with pytest.raises(EcgnetError, match="damaged or cut short"):
        read(file)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EcgnetError, match=rf"pip install '\.\[{extra}\]'"):
        read(file)
