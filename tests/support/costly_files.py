"""Small files that a reader with no budget takes gigabytes or hours for, written byte by byte."""

import base64
import gzip
import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pydicom
from format_files import AECG, COUNTS, PHILIPS, SIGNAL, write_dicom, write_edf, write_workbook, write_zip, xli
from scipy.io import savemat

HUGE = 2**31 - 1
MATLAB = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(kind, shape, content=b"", name=b"a"):
    flags, sizes = element(6, struct.pack("<2I", kind, 0)), element(5, struct.pack("<2i", *shape))
    return element(14, flags + sizes + element(1, name) + content)


def compressed(content):
    return struct.pack("<2I", 15, len(packed := zlib.compress(content))) + packed


def many_variables():
    zeros = element(9, bytes(16 * 10**6))
    return compressed(matrix(6, (1, 2 * 10**6), zeros)) * 50


def hdf5(path, is_text=False, **settings):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("a", dtype="u2", **settings).attrs["MATLAB_class"] = np.bytes_("char" if is_text else "x")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def npy(shape, kind):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": kind, "fortran_order": False, "shape": shape})
    return stream.getvalue()


def npz(path, shape, kind):
    np.savez(path, ecg=SIGNAL)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("leads.npy", npy(shape, kind))


def workbook(path, rows="", string="x", styles="", sheets=1):
    write_workbook(path, [[1]])
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet {space}><dimension ref="A1"/><sheetData>{rows}</sheetData></worksheet>'
    )
    parts["xl/sharedStrings.xml"] = f"<sst {space}><si><t>{string}</t></si></sst>"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", listed)
    parts["xl/styles.xml"] = parts["xl/styles.xml"].replace("</cellXfs>", styles + "</cellXfs>")
    before, sheet, after = parts["xl/workbook.xml"].replace("</sheets>", "<sheets>").split("<sheets>")
    parts["xl/workbook.xml"] = f"{before}<sheets>{sheet * sheets}</sheets>{after}"
    write_zip(path, **parts)


def deflated_dicom(path, elements):
    write_dicom(path, syntax=pydicom.uid.DeflatedExplicitVRLittleEndian)
    end = 144 + pydicom.filereader.read_file_meta_info(path).FileMetaInformationGroupLength
    content = path.read_bytes()
    path.write_bytes(content[:end] + zlib.compress(elements + zlib.decompress(content[end:], -15), wbits=-15))


def sequence(items):
    return struct.pack("<2H2s2xI", 0x40, 0xB020, b"SQ", len(items)) + items


def philips(path, packed=b"", channels=1):
    path.write_text(PHILIPS.format(channels=channels, ms=1000, data=base64.b64encode(packed).decode()))


def write_wfdb(path, header, counts=COUNTS):
    counts.tofile(path.with_suffix(".dat"))
    path.write_text(header)


def segments(path, lines):
    write_wfdb(path.with_name("part.hea"), "part 1 250 1000\npart.dat 16 200/mV 16 0 0 0 0 II\n")
    path.write_text(f"r/{len(lines)} 1 250\n" + "\n".join(lines))


def edf_with_gap(path):
    write_edf(path)
    content = path.read_bytes().replace(b"DF+C", b"DF+D")
    path.write_bytes(content.replace(b"+3\x14\x14\0+3\x14xxxxxxxx", b"+999999999\x14\x14\0+3\x14"))


def packed(content):
    return lambda path: path.write_bytes(gzip.compress(content(), 1))


def in_aecg(markup):
    return AECG.replace("<subject>", markup + "<subject>").encode()


EMPTY_ITEM = struct.pack("<2HI", 0xFFFE, 0xE000, 0)
BLOCKS = {"data": SIGNAL, "titles": ["II"], "datastart": [1, 501], "dataend": [500, 1000], "samplerate": [1e11] * 2}
OVERLAPS = {"data": np.zeros(10**6), "datastart": [1] * 999, "dataend": [10**6] * 999, "samplerate": [250] * 999}
COSTLY = {
    "cells.mat": lambda path: path.write_bytes(MATLAB + matrix(1, (20_000, 20_000))),
    "inner_cells.mat": lambda path: path.write_bytes(MATLAB + compressed(matrix(1, (1, 1), matrix(1, (HUGE, 1))))),
    "no_fields.mat": lambda path: path.write_bytes(
        MATLAB + matrix(2, (HUGE, 1), element(5, b"\1\0\0\0") + element(1, b""))
    ),
    "empty_cells.mat": lambda path: path.write_bytes(
        MATLAB + compressed(matrix(1, (3 * 10**6, 1), element(14, b"") * 3 * 10**6))
    ),
    "blank_text.mat": lambda path: path.write_bytes(MATLAB + matrix(4, (HUGE, 1), element(16, b""))),
    "empty_axis.mat": lambda path: path.write_bytes(struct.pack("<5i", 51, HUGE, 0, 0, 6) + b"leads\0"),
    "padded_texts.mat": lambda path: savemat(path, {"a": np.array(["x" * 300_000] + ["y"] * 3000, object)}),
    "many_variables.mat": lambda path: path.write_bytes(MATLAB + many_variables()),
    "labchart_rate.mat": lambda path: savemat(path, BLOCKS),
    "labchart_blocks.mat": lambda path: savemat(path, BLOCKS | OVERLAPS, do_compression=True),
    "hdf5_empty_axis.mat": lambda path: hdf5(path, is_text=True, shape=(0, 10**11)),
    "hdf5_chunks.mat": lambda path: hdf5(path, shape=(10**7,), chunks=(1,)),
    "empty_type.npz": lambda path: npz(path, (10**12,), "<U0"),
    "empty_axis.npz": lambda path: npz(path, (10**12, 0), "<f8"),
    "empty_field.npy": lambda path: path.write_bytes(
        npy((10**12,), [("leads", "<U0"), ("ecg", "<f8", (0,))]) + bytes(8)
    ),
    "shared_string.xlsx": lambda path: workbook(path, '<row><c t="s"><v>0</v></c></row>' * 9999, "x" * 10**6),
    "wide_rows.xlsx": lambda path: workbook(path, '<row><c r="XFD1"/></row>' * 1000),
    "styles.xlsx": lambda path: workbook(path, styles="<xf/>" * 5 * 10**6),
    "one_sheet_often.xlsx": lambda path: workbook(path, "<row/>" + " " * 10**7, sheets=5000),
    "xli.xml": lambda path: philips(path, xli([0, *range(256, 1023), *[1022] * 400_000])),
    "channels.xml": lambda path: philips(path, xli([0] * 8), channels=10**9),
    "tags.xml.gz": packed(lambda: in_aecg("<a/>" * 7 * 10**6)),
    "digits.xml.gz": packed(lambda: AECG.replace("<digits>", "<digits>" + "10 " * 10**7).encode()),
    "defaults.xml": lambda path: path.write_bytes(
        in_aecg("<a/>" * 50_000).replace(b"?>", b'?><!DOCTYPE x [<!ATTLIST a b CDATA "%s">]>' % (b"x" * 3500))
    ),
    "items.dcm": lambda path: deflated_dicom(path, sequence(EMPTY_ITEM * 3 * 10**6)),
    "elements.dcm": lambda path: deflated_dicom(path, struct.pack("<2H2sH", 8, 0x50, b"SH", 0) * 3 * 10**6),
    "one_row.csv.gz": packed(lambda: b"1," * 15 * 10**6),
    "empty_cells.csv.gz": packed(lambda: (b"1," * 120 + b"1\n") * 1000 + b"1\n" * 10**7),
    "time_jump.csv": lambda path: path.write_text(
        "time (s),ecg\n" + "".join(f"{n / 10_000 + 2.5e6 * (n > 500):.5f},{x}\n" for n, x in enumerate(COUNTS))
    ),
    "gap.edf": edf_with_gap,
    "gap.hea": lambda path: segments(path, ["part 1000", f"~ {10**12}"]),
    "segments.hea": lambda path: segments(path, ["part 1000"] * 50_000),
    "skew.hea": lambda path: write_wfdb(path, f"r 1 250 1000\nskew.dat 16:{HUGE} 200/mV 16 0 0 0 0 II\n"),
    "unsized.hea": lambda path: write_wfdb(path, f"r 1 250 {10**11}\nunsized.dat 310 200/mV 16 0 0 0 0 II\n"),
}
