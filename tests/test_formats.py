"""Binary and clinical formats. Each file is written by a library that the reader does not share, or byte by byte."""

import base64
import binascii
import bz2
import gc
import gzip
import lzma
import struct
import sys
import tempfile
import zipfile
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
import pydicom
import pytest
import wfdb
from scipy.io import savemat

from ecgnet.datasets import Folder
from ecgnet.errors import EcgnetError
from ecgnet.io.formats import edf
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.labels import read_label_table, read_labels
from ecgnet.io.signals import open_leads, recordings_below
from ecgnet.io.source import notes_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.simulator import simulate
from ecgnet.signal.voltage import millivolts_in

FS = 250
COUNTS = (200 * simulate("af", 4, FS, np.random.default_rng(0)).signal).round().astype("<i2")  # of 5 µV
SIGNAL, TIME = COUNTS / 200, np.arange(len(COUNTS)) / FS
TABLE = ("time,II (mV)\n" + "".join(f"{t},{x}\n" for t, x in zip(TIME, SIGNAL, strict=True))).encode()


def opened(path):
    return open_leads(Path(path))


def samples(lead):
    return lead.read(0, lead.length)


def write_edf(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [signal(TIME[::2], FS / 2, label="Resp"), signal(SIGNAL, FS, label="II", physical_dimension="mV")]
    kind(signals, patient=edfio.Patient(name="Ada"), annotations=[edfio.EdfAnnotation(3, None, "x" * 20)]).write(path)


def write_ishne(path, counts=COUNTS):
    header = bytearray(522)
    struct.pack_into("<8s2x4i2x40s", header, 0, b"ISHNE1.0", 6, len(COUNTS), 522, 528, b"Ada")
    struct.pack_into("<3h", header, 156, 2, 11, 6)
    struct.pack_into("<2h", header, 206, 1000, 5000)
    struct.pack_into("<h", header, 272, FS)
    path.write_bytes(header + b"remark" + np.column_stack([-counts, counts]).tobytes())


def write_scp(path):
    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        return checked(struct.pack("<HI2B6x", number, 16 + len(body), 20, 20) + body)

    differences = np.diff(COUNTS, prepend=0).astype("<i2").tobytes()
    sections = {
        1: section(1, b"\0\4\0Ada\0\xff\0\0"),
        3: section(3, struct.pack("<2B2IBx", 1, 0b1100, 1, len(COUNTS), 2)),
        6: section(6, struct.pack("<2H2BH", 5000, 10**6 // FS, 1, 0, len(differences)) + differences),
    }
    pointers, place = struct.pack("<H2I", 0, 56, 7), 63
    for number, content in sections.items():
        pointers += struct.pack("<H2I", number, len(content), place)
        place += len(content)
    path.write_bytes(checked(struct.pack("<I", place - 1) + section(0, pointers) + b"".join(sections.values())))


def write_dicom(path, waveform=True, syntax=pydicom.uid.ExplicitVRLittleEndian, counts=COUNTS, padding=None):
    def item(**fields):
        dataset = pydicom.Dataset()
        dataset.update(fields)
        return dataset

    channel = item(
        ChannelSourceSequence=[item(CodeValue="5.6.3-9-2", CodingSchemeDesignator="SCPECG", CodeMeaning="Lead II")],
        ChannelSensitivity=5,
        ChannelSensitivityUnitsSequence=[item(CodeValue="uV", CodingSchemeDesignator="UCUM", CodeMeaning="microvolt")],
    )
    strip = item(
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=1,
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=FS,
        ChannelDefinitionSequence=[channel],
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    strip.add_new("WaveformData", "OW", counts.tobytes())
    if padding is not None:
        strip.add_new("WaveformPaddingValue", "OW", struct.pack("<h", padding))
    dataset = item(PatientName="Ada", SOPClassUID=pydicom.uid.GeneralECGWaveformStorage, SOPInstanceUID="1.2.3")
    if waveform:
        dataset.WaveformSequence = [strip]
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)


AECG = f"""<?xml version="1.0"?><AnnotatedECG xmlns="urn:hl7-org:v3"><subject><name>Ada</name></subject>
<component><series><code code="RHYTHM"/><component><sequenceSet>
<component><sequence><code code="TIME_RELATIVE"/><value><increment value="4" unit="ms"/></value></sequence></component>
<component><sequence><code code="MDC_ECG_LEAD_II"/><value><origin value="0" unit="uV"/><scale value="5" unit="uV"/>
<digits>{" ".join(map(str, COUNTS))}</digits></value></sequence></component>
</sequenceSet></component></series></component></AnnotatedECG>"""
MUSE_STRIP = """<Waveform><WaveformType>{}</WaveformType><SampleBase>250</SampleBase><LeadData>
<LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>
<LeadID>II</LeadID><WaveFormData>{}</WaveFormData></LeadData></Waveform>"""
MUSE = (
    '<?xml version="1.0"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>'
    "<PatientDemographics><PatientFirstName>Ada</PatientFirstName></PatientDemographics>"
    + MUSE_STRIP.format("Median", base64.b64encode(COUNTS[:300]).decode())
    + MUSE_STRIP.format("Rhythm", base64.b64encode(COUNTS).decode())
    + "</RestingECG>"
)
PHILIPS = """<?xml version="1.0"?><restingecgdata xmlns="http://www3.medical.philips.com"><documentinfo>
<documenttype>PhilipsECG</documenttype><documentversion>1.04</documentversion></documentinfo><dataacquisition>
<signalcharacteristics><samplingrate>250</samplingrate><resolution>5</resolution><leadset>STD-12</leadset>
<numberchannelsallocated>{channels}</numberchannelsallocated></signalcharacteristics></dataacquisition><waveforms>
<parsedwaveforms dataencoding="Base64" compression="XLI" durationperchannel="{ms}">{data}</parsedwaveforms>
</waveforms></restingecgdata>"""


def xli(codes, start=0):
    """One lead's chunk, from its LZW codes of ten bits."""
    body = np.packbits(np.array([*codes, 1023], "u2")[:, None] >> np.arange(9, -1, -1) & 1).tobytes()
    return struct.pack("<i2xh", len(body), start) + body


def write_philips(path, leads):
    """XLI stores second differences, high bytes first. Each byte gets its own code here, which is valid LZW."""
    packed = b""
    for counts in leads:
        bends = -np.diff(counts.astype(int), 2)
        words = np.r_[counts[:2], bends[1:] + 64, 0].astype(">i2")
        packed += xli(words.view("u1").reshape(-1, 2).T.ravel(), bends[0])
    data = base64.b64encode(packed).decode()
    path.write_text(PHILIPS.format(channels=len(leads), ms=1000 * len(leads[0]) // FS, data=data), "utf-16")


def write_workbook(path, *sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["II"], file["Fs"] = SIGNAL[None], [[float(FS)]]
        file["units"] = np.array([[ord("m")], [ord("V")]], "u2")
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_zip(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_packed_edf(path):
    write_edf(path)
    path.write_bytes(gzip.compress(path.read_bytes()))


BOTH = np.column_stack([-SIGNAL, SIGNAL])
LABCHART = {"data": BOTH.T.ravel(), "datastart": [1, 1001], "dataend": [1000, 2000], "samplerate": [FS, FS]}
WRITERS = {
    "a.edf": write_edf,
    "b.bdf": lambda path: write_edf(path, edfio.Bdf, edfio.BdfSignal),
    "c.ecg": write_ishne,
    "d.scp": write_scp,
    "e.dcm": write_dicom,
    "f.xml": lambda path: path.write_text(AECG),
    "g.xml": lambda path: path.write_text(MUSE, "utf-16"),
    "h.xlsx": lambda path: write_workbook(
        path, [["Name", "Ada"], ["Age", 50]], [["time", "II (mV)"], *zip(TIME, SIGNAL, strict=True)]
    ),
    "i.csv.gz": lambda path: path.write_bytes(gzip.compress(TABLE)),
    "j.csv.bz2": lambda path: path.write_bytes(bz2.compress(TABLE)),
    "k.csv.xz": lambda path: path.write_bytes(lzma.compress(TABLE)),
    "l.csv.zip": lambda path: write_zip(path, table=TABLE),
    "m.edf.gz": write_packed_edf,
    "n.npz": lambda path: np.savez_compressed(path, t=TIME, II=SIGNAL, unit="mV", peaks=[3, 9], about={"name": "Ada"}),
    "o.mat": lambda path: savemat(
        path, {"ECG": {"name": "Ada", "data": BOTH, "fs": FS, "leads": ["I", "II"], "units": "mV"}}, do_compression=True
    ),
    "p.mat": lambda path: savemat(
        path, {"data": BOTH, "labels": ["I", "II"], "units": ["V", "mV"], "isi": 4, "isi_units": "ms"}, format="4"
    ),
    "q.mat": lambda path: savemat(
        path, LABCHART | {"titles": ["I", "II"], "unittext": ["V", "mV"], "unittextmap": [1, 2]}
    ),
    "r.mat": write_hdf5,
    "s.xml": lambda path: write_philips(path, [-COUNTS, COUNTS]),
}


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
