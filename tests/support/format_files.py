"""One simulated signal, and a writer of it for each binary and clinical format."""

import base64
import binascii
import bz2
import gzip
import lzma
import struct
import zipfile
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
import pydicom
from scipy.io import savemat

from ecgnet.io.signals import open_leads
from ecgnet.signal.simulator import simulate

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
