"""Binary and clinical formats. Each file is written by a library that the reader does not share, or byte by byte."""

import gc
import gzip
import sys
import tempfile
import zipfile
from pathlib import Path

import edfio
import numpy as np
import pydicom
import pytest
import wfdb
from format_files import (
    BOTH,
    COUNTS,
    FS,
    SIGNAL,
    TABLE,
    TIME,
    WRITERS,
    opened,
    samples,
    write_dicom,
    write_edf,
    write_ishne,
    write_packed_edf,
    write_philips,
    write_workbook,
    write_zip,
)
from scipy.io import savemat

from ecgnet.datasets import Folder
from ecgnet.errors import EcgnetError
from ecgnet.io.formats import edf
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.labels import read_label_table, read_labels
from ecgnet.io.signals import recordings_below
from ecgnet.io.source import notes_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.voltage import millivolts_in


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_is_told_by_its_content_and_gives_the_signal_in_its_unit(name):
    WRITERS[name](Path(name))
    assert list(recordings_below(Path())) == [Path(name)]
    leads = opened(Path(name).rename("renamed.txt"))
    lead = leads[-1]
    assert (lead.name.removesuffix(" (mV)"), lead.fs, type(lead.fs), type(lead.length)) == ("II", FS, float, int)
    np.testing.assert_allclose(samples(lead) * millivolts_in(lead.unit), SIGNAL, atol=1e-4)
    np.testing.assert_array_equal(lead.read(249, 751), samples(lead)[249:751])
    assert "Ada" not in str([(lead.name, lead.unit) for lead in leads] + notes_of(leads))


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused_by_name(name):
    WRITERS[name](Path(name))
    content, rng = np.frombuffer(Path(name).read_bytes(), np.uint8), np.random.default_rng(0)
    for attempt in range(6):
        damaged = content[: rng.integers(len(content))] if attempt < 3 else content.copy()
        if attempt >= 3:
            damaged[rng.integers(min(700, len(content)), size=8)] = rng.integers(256, size=8)
        Path(f"{attempt}{name}").write_bytes(damaged)
        try:
            [lead.read(0, min(lead.length, 2000)) for lead in opened(f"{attempt}{name}")]
        except EcgnetError as error:
            assert name in str(error)
            assert "Ada" not in str(error)


def test_a_folder_of_every_format_trains_and_its_table_is_no_recording():
    Path("own").mkdir()
    for name, write in WRITERS.items():
        write(Path("own", name))
    write_dicom(Path("own/IM0001"))
    write_zip(Path("own/packed.zip"), table=TABLE)
    Path("own/settings.xml").write_text("<settings></settings>")
    names = [*WRITERS, "IM0001", "packed"]
    write_workbook("own/truth.xlsx", [["file", "label"], *([name, "ab"[n % 2]] for n, name in enumerate(names))])
    records = Folder(root="own", labels="truth.xlsx", leads="II").read(Preprocess())
    assert sorted(records.store.names) == sorted(name.partition(".")[0] for name in names)
    assert not [note for note in records.notes if "Left out" in note]


def test_a_real_carts_dicom_file_agrees_with_pydicom():
    path = Path(pydicom.__file__).parent / "data/test_files/waveform_ecg.dcm"
    leads = opened(path)
    assert [lead.name for lead in leads][:4] == ["I", "II", "III", "aVR"]
    np.testing.assert_allclose([1000 * samples(lead) for lead in leads], pydicom.dcmread(path).waveform_array(0).T)


@pytest.mark.parametrize(("padding", "is_gap"), [(0, False), (1, False), (-32768, True), (32767, True)])
def test_dicom_padding_is_a_gap_only_where_it_cannot_be_a_sample(padding, is_gap):
    counts = COUNTS.copy()
    counts[[7, 300, 301, 999]] = padding
    write_dicom("r.dcm", counts=counts, padding=padding)
    expected = np.where((counts == padding) & is_gap, np.nan, counts / 200)
    np.testing.assert_allclose(samples(opened("r.dcm")[0]), expected)


@pytest.mark.parametrize("height", [200, 100, -200])
@pytest.mark.parametrize(("before", "after"), [(25, 25), (100, 100), (10, 190)])
def test_the_calibration_pulse_of_a_philips_cart_is_cut(height, before, after):
    pulse = np.r_[[0] * before, [height] * 50, [0] * after] + np.random.default_rng(0).integers(
        -1, 2, before + 50 + after
    )
    stored = np.r_[COUNTS, COUNTS[: FS - len(pulse)], pulse]
    write_philips(Path("r.xml"), [stored, stored])
    leads = opened("r.xml")
    np.testing.assert_allclose([samples(lead) for lead in leads], [SIGNAL, SIGNAL])
    assert notes_of(leads) == ["Cut the last second, which holds the cart's calibration pulse."]


@pytest.mark.parametrize("end", [COUNTS[:FS], np.zeros(FS), (8 * COUNTS[:FS]).clip(-300, 300)], ids=range(3))
def test_an_eleventh_second_with_no_pulse_is_kept(end):
    write_philips(Path("r.xml"), [np.r_[np.resize(COUNTS, 10 * FS), end]])
    (lead,) = opened("r.xml")
    assert (lead.length, lead.notes) == (11 * FS, ())


def test_dicom_without_a_waveform_or_without_its_extra(monkeypatch):
    write_dicom("picture.dcm", waveform=False)
    with pytest.raises(EcgnetError, match="holds no waveform"):
        opened("picture.dcm")
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(EcgnetError, match=r"pip install '\.\[dicom\]'"):
        opened("picture.dcm")


@pytest.mark.parametrize(("kind", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_the_time_between_the_parts_of_an_edf_file_is_missing(kind, signal, monkeypatch):
    monkeypatch.setattr(edf, "_PIECE_BYTES", 1)
    write_edf("r.edf", kind, signal)
    content = Path("r.edf").read_bytes().replace(b"DF+C  ", b"DF+D 1")
    Path("r.edf").write_bytes(content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14\x14", b"+8\x14\x14"))
    slow, lead = opened("r.edf")
    np.testing.assert_allclose(samples(lead), np.r_[SIGNAL[:500], [np.nan] * 1250, SIGNAL[500:]], atol=1e-4)
    assert slow.length / slow.fs == 9


def test_ishne_marks_a_lead_fault_and_says_when_it_is_cut_short():
    write_ishne(Path("r.ecg"), np.r_[COUNTS[:500], -32768].astype("<i2"))
    leads = opened("r.ecg")
    assert np.flatnonzero(np.isnan(samples(leads[1]))).tolist() == [500]
    assert notes_of(leads) == ["The file holds 501 samples a lead, and its header claims 1,000."]


def test_a_column_of_times_or_counts_in_an_array_is_no_lead():
    for first, fs in [(TIME, FS), (1000 * TIME, FS), (np.arange(len(TIME)), None)]:
        np.save("r.npy", np.column_stack([first, SIGNAL]))
        assert [(lead.name, lead.fs) for lead in opened("r.npy")] == [("2", fs)]


def test_physionets_matlab_export_is_scaled_by_its_info_file():
    savemat("rm.mat", {"val": COUNTS[None] + 1024}, format="4")
    Path("rm.info").write_text("Sampling frequency: 250 Hz\nRow\tSignal\tGain\tBase\tUnits\n1\tMLII\t200\t1024\tmV\n")
    (lead,) = opened("rm.mat")
    assert (lead.name, lead.fs, lead.unit) == ("MLII", FS, "mV")
    np.testing.assert_allclose(samples(lead), SIGNAL)


def test_wfdb_with_several_samples_a_frame():
    np.column_stack([COUNTS.reshape(-1, 4), np.arange(250)]).astype("<i2").tofile("r.dat")
    Path("r.hea").write_text("r 2 62.5 250\nr.dat 16x4 200/mV 16 0 0 0 0 ECG\nr.dat 16 1/NU 16 0 0 0 0 RESP\n")
    ecg, slow = opened("r")
    assert (ecg.fs, slow.fs) == (FS, 62.5)
    np.testing.assert_allclose(ecg.read(3, 998), SIGNAL[3:998])
    record = read_record(Path("r"))
    assert record.fs == FS
    np.testing.assert_allclose(record.signal[:, :997], [SIGNAL[:997], np.arange(997) / 4])


@pytest.mark.parametrize("has_layout", [True, False])
def test_wfdb_in_segments_with_a_gap(has_layout):
    wfdb.wrsamp("s1", FS, ["mV", "mV"], ["V", "II"], BOTH[:400], fmt=["16"] * 2)
    wfdb.wrsamp("s2", FS, ["uV"], ["II"], 1000 * SIGNAL[400:, None], fmt=["16"])
    Path("lay.hea").write_text("lay 3 250 0\n" + "".join(f"~ 0 1/mV 8 0 0 0 0 {name}\n" for name in ("V", "II", "ABP")))
    Path("r.hea").write_text(f"r/{3 + has_layout} 3 250 1100\n" + "lay 0\n" * has_layout + "s1 400\n~ 100\ns2 600\n")
    chest, limb = opened("r.hea")
    np.testing.assert_allclose(limb.read(5, 1100), np.r_[SIGNAL[5:400], [np.nan] * 100, SIGNAL[400:]], atol=1e-4)
    assert np.isnan(samples(chest)).sum() == 700
    assert read_record(Path("r")).signal.shape == (2, 1100)
    assert [file.name for file in recordings_below(Path())] == ["lay.hea"] * (not has_layout) + ["r.hea"]
    with pytest.raises(EcgnetError, match="layout of a record in segments"):
        opened("lay.hea")


@pytest.mark.parametrize("root", ["AnnotatedECG", "other"])
@pytest.mark.parametrize("entity", ['"ha"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_refused(root, entity):
    Path("r.xml").write_text(f"<!DOCTYPE x [<!ENTITY a {entity}>]><{root}>&a;</{root}>")
    with pytest.raises(EcgnetError, match="declares XML entities"):
        opened("r.xml")


def test_entities_in_a_workbook_are_refused():
    write_workbook("plain.xlsx", [[x] for x in SIGNAL])
    with zipfile.ZipFile("plain.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = b'<!DOCTYPE x [<!ENTITY a "1">]>' + members[sheet][members[sheet].index(b"<worksheet") :]
    write_zip("r.xlsx", **members)
    with pytest.raises(EcgnetError, match="not a readable Excel"):
        opened("r.xlsx")


ZEROS = np.zeros(17 * 10**6, "<i2")
EXPANDING = {
    "r.csv.gz": lambda path: path.write_bytes(gzip.compress(bytes(10**6)) * 10_000),
    "r.npz": lambda path: np.savez_compressed(path, ecg=ZEROS),
    "r.mat": lambda path: savemat(path, {"ecg": {"data": ZEROS}}, do_compression=True),
    "r.dcm": lambda path: write_dicom(path, syntax=pydicom.uid.DeflatedExplicitVRLittleEndian, counts=ZEROS),
}


@pytest.mark.parametrize("name", EXPANDING)
def test_what_expands_without_end_is_refused(name):
    EXPANDING[name](Path(name))
    with pytest.raises(EcgnetError, match="expands to over 200 times"):
        opened(name)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_archive_of_any_method_is_read(method):
    with zipfile.ZipFile("r.zip", "w", method) as archive:
        archive.writestr("r.csv", TABLE)
    np.testing.assert_allclose(samples(opened("r.zip")[0]), SIGNAL)


def test_an_unpacked_file_lasts_as_long_as_its_leads(monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", "temporary")
    write_packed_edf(Path("r.edf.gz"))
    lead = opened("r.edf.gz")[1]
    gc.collect()
    assert len(samples(lead)) == len(SIGNAL)
    del lead
    assert not list(Path("temporary").iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(gzip.compress(TABLE)), "holds another archive"),
        (gzip.compress(b"no numbers"), r"^r\.bin holds no column"),
        (b"<?xml version='1.0'?>\n<values>\n" + b"1\n" * 999 + b"</values>", "is XML, but not HL7 aECG"),
        (b'{\n"samples": [\n' + b"1,\n2,\n" * 999 + b'3],\n"other": [\n4]}', "is JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"Save it as \.xlsx"),
        (b"%PDF-1.7\n" + b"1 0\n" * 999, "is a PDF"),
    ],
    ids=range(6),
)
def test_other_files_are_refused_for_what_they_are(content, message):
    Path("r.bin").write_bytes(content)
    with pytest.raises(EcgnetError, match=message):
        opened("r.bin")


@pytest.mark.parametrize(
    ("encoding", "labels", "named"),
    [
        ("gbk", ["正常", "房颤"], "GBK"),
        ("gbk", ["窦性心律", "心房颤动", "其他"], "GBK"),
        ("cp1251", ["норма", "ФП"], "Windows-1251"),
        ("cp1251", ["Синусовый ритм", "фібриляція"], "Windows-1251"),
        ("cp932", ["正常", "心房細動"], "Shift JIS"),
        ("cp1252", ["régulier", "à vérifier", "Störgröße", "Œdème"], None),
    ],
)
def test_labels_in_a_code_page(encoding, labels, named):
    Path("l.csv").write_text("record,label\n" + "".join(f"r{n},{label}\n" for n, label in enumerate(labels)), encoding)
    table = read_label_table(Path("l.csv"))
    assert [row.label for row in table.rows] == labels
    assert [f"read as {named}" in note for note in table.notes] == [True] * bool(named)


@pytest.mark.parametrize(
    "form",
    ["```csv\n{rows}```\n", "record,label,n\n{rows}Total,,8\n", "record,label,note\n{rows},,checked\n", "{swapped}"],
)
def test_label_tables_as_people_save_them(form):
    expected = [(f"r{n}", "NA"[n % 2]) for n in range(8)]
    rows, swapped = ("".join(",".join(pair[::step]) + "\n" for pair in expected) for step in (1, -1))
    Path("l.csv").write_text(form.format(rows=rows, swapped=swapped))
    assert [(row.record, row.label) for row in read_labels(Path("l.csv"))] == expected


def test_a_stray_byte_leaves_the_rest_of_utf_8_alone():
    rows = "".join(f"r{n},Störgröße\n" for n in range(8)).encode()
    Path("l.csv").write_bytes(b"# \xff\n" + rows)
    assert {row.label for row in read_labels(Path("l.csv"))} == {"Störgröße"}


def test_flags_as_numpy_writes_them():
    Path("l.csv").write_text("record,MI,CD\n" + "".join(f"r{n},{n % 2:.18e},1\n" for n in range(4)))
    assert [row.label for row in read_label_table(Path("l.csv"), several=True).rows] == ["CD", "MI;CD"] * 2
