"""Text as devices and their programs export it, written here from a simulated signal."""

import json
from pathlib import Path

import numpy as np
import pytest

from ecgnet.errors import EcgnetError
from ecgnet.io.formats.table import cells as table_cells
from ecgnet.io.formats.table.sampling_rate import stated_rate
from ecgnet.io.formats.table.stamps import timing
from ecgnet.io.signals import open_leads
from ecgnet.io.source import notes_of
from ecgnet.signal.simulator import simulate

FS = 250
SIGNAL = (1000 * simulate("af", 6, FS, np.random.default_rng(0)).signal.astype(float)).round()


def rows(form, keep=slice(None)):
    lines = [
        form.format(
            n=n, x=int(x), t=n / FS, ms=4 * n, min=n / FS / 60, seq=n % 16, slow=np.sin(n / 99), tick=n // 8 * 0.032
        )
        for n, x in enumerate(SIGNAL)
    ]
    return "".join(line + "\n" for line in np.array(lines)[keep])


def opened(text, encoding="utf-8"):
    Path("t.txt").write_bytes(text.encode(encoding))
    return open_leads(Path("t.txt"))


def samples(lead):
    return lead.read(0, lead.length)


def watch(rate, lead, unit):
    return f'名前,Ada Example\nデバイス,"Watch6,2"\n{rate}\n\n\n{lead}\n{unit}\n\n' + rows("{x}.000")


OPENSIGNALS = {"0:1": {"sampling rate": FS, "sensor": ["EDABIT", "ECGBIT"], "column": ["nSeq", "DI", "A1", "A2"]}}
BIOPAC = "Ada Example.acq\n4 msec/sample\n2 channels\nRSP\nVolts\nECG (.05 - 150 Hz)\nmV\n"
LABCHART = "Interval=\t0.004 s\nExcelDateTime=\t4.38e+04\t1/1/2020 12:00:00.1\nChannelTitle=\tResp\tECG\n"
# The text, and the names of its leads, of which the last is the ECG, and its unit.
DEVICES = {
    "watch, Japanese": (watch("サンプルレート,250ヘルツ", "リード,リードI", "単位,µV"), ["Lead I"], "µV"),
    "watch, Russian": (watch("Частота,250 герц", "Отведение,Отведение I", "Ед.,мкВ"), ["Lead I"], "µV"),
    "watch, French": (watch('Cadence,"250,000\xa0hertz"', "Dérivation,Dérivation I", "Unité,µV"), ["Lead I"], "µV"),
    "OpenSignals": (
        f"# OpenSignals\n# {json.dumps(OPENSIGNALS)}\n# EndOfHeader\n" + rows("{seq}\t0\t{slow:.3f}\t{x}\t"),
        ["DI", "A1 (EDA)", "A2 (ECG)"],
        None,
    ),
    "Biopac": (
        BIOPAC + "min\tCH1\tCH2\t\n\t1500\t1500\t\n" + rows("{min:g}\t{slow:.3f}\t{x}\t"),
        ["RSP (Volts)", "ECG (.05 - 150 Hz) (mV)"],
        "mV",
    ),
    "Biopac, commas": (
        BIOPAC + "milliSec,CH1,CH2,\n,1500 samples,1500 samples,\n" + rows("{ms},{slow:.3f},{x},"),
        ["RSP (Volts)", "ECG (.05 - 150 Hz) (mV)"],
        "mV",
    ),
    "Biopac, no time": (
        BIOPAC + "CH1\tCH2\t\n1500\t1500\t\n" + rows("{slow:.3f}\t{x}\t"),
        ["RSP (Volts)", "ECG (.05 - 150 Hz) (mV)"],
        "mV",
    ),
    "LabChart, with a comment": (
        LABCHART
        + "Range=\t10.000 V\t2.000 mV\nUnitName=\t*\tµV\nTopValue=\t*\t5\n"
        + rows("{t}\t{slow:.3f}\t{x}").replace("\n3.0\t", "\t#* Ada sits up\n3.0\t"),
        ["Resp (V)", "ECG (µV)"],
        "µV",
    ),
    "LabChart, no time": (LABCHART + rows("{slow:.3f}\t{x}"), ["Resp", "ECG"], None),
    "Shimmer": (
        '"sep=\t"\nD_Timestamp\tD_Status\tS_ECG_LA-RA\t\nms\tno_units\tmV\t\n' + rows("157788{ms:07}\t128\t{x}\t"),
        ["D_Status", "S_ECG_LA-RA (mV)"],
        "mV",
    ),
    "Shimmer, four rows": (
        "S\tS\tS\nTimestamp\tGSR\tECG\nCAL\tCAL\tCAL\nmSecs\tkOhms\tmVolts\n" + rows("{ms}\t{slow:.3f}\t{x}"),
        ["GSR (kOhms)", "ECG (mVolts)"],
        "mV",
    ),
    "PhysioNet, dates": (
        "'Time and date','ABP','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mmHg','mV'\n"
        + rows("'[12:00:{t:06.3f} 01/02/2020]',{slow:.2f},{x}"),
        ["ABP (mmHg)", "II (mV)"],
        "mV",
    ),
    "PhysioNet, interval": ("'sample interval','II'\n'0.004 sec','uV'\n" + rows("{n},{x}"), ["II (uV)"], "uV"),
    "Polar": (
        "Phone timestamp;sensor timestamp [ns];ecg [uV]\n"
        + rows("2020-01-01T12:00:{tick:06.3f};5996{ms:08}000000;{x}"),
        ["ecg [uV]"],
        "uV",
    ),
    "Polar, ragged": (
        "time,ecg,hr,rr,marker\n"
        + rows("1577880{ms:06}000000,{x}", slice(1499))
        + f"1577880005996000000,{SIGNAL[-1]},70,857\n",
        ["ecg"],
        None,
    ),
    "Movesense": ("Timestamp,Count\n" + rows("60{ms:04},{x}"), ["Count"], None),
    "OpenBCI": (
        "%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, Timestamp\n" + rows("{seq}, {x}, 15778{tick:09.3f}"),
        ["EXG Channel 0"],
        None,
    ),
    "day first, afternoon": ("Time,ecg_uV\n" + rows("31/01/2020 1:00:{t:06.3f} PM,{x}"), ["ecg_uV"], "uV"),
    "serial monitor": ("boot v1.2\n" + rows("12:00:{tick:06.3f} -> {x}"), ["1"], None),
    "serial monitor, labels": (rows("12:00:{tick:06.3f} -> Resp:{slow:.2f},ECG:{x}"), ["Resp", "ECG"], None),
    "time in the lead's name": ("t,Realtime ECG\n" + rows("{t},{x}"), ["Realtime ECG"], None),
    "millis and a value": (rows("{ms},{x}"), ["1"], None),
    "spaces and units": ("Time (s)  ECG (mV)\n" + rows("{t}  {x}"), ["ECG (mV)"], "mV"),
    "R": ('"t","ecg"\n' + "".join(f'"{n + 1}",{n / FS},{x}\n' for n, x in enumerate(SIGNAL)), ["ecg"], None),
    "Withings": (
        'date,frequency,wearposition,signal,doctor_name\n"2020-01-01 12:00:00",250,1,"'
        + ",".join(map(str, SIGNAL))
        + '",Ada\n',
        ["ECG"],
        "µV",
    ),
    "a total, in a fence": ("```csv\ntime,ecg\n" + rows("{t},{x}") + "Total,123456\n```\n", ["ecg"], None),
    "thousands": ("time;ecg\n" + rows("{ms:,};{x:,}"), ["ecg"], None),
}


@pytest.mark.parametrize("kind", DEVICES)
def test_an_export_gives_its_rate_names_unit_and_samples(kind):
    text, names, unit = DEVICES[kind]
    leads = opened(text)
    assert [lead.name for lead in leads] == names
    assert (leads[-1].fs, type(leads[-1].fs), leads[-1].unit) == (FS, float, unit)
    np.testing.assert_array_equal(samples(leads[-1]), SIGNAL)


@pytest.mark.parametrize(
    ("header", "fs"),
    [
        ('Messrate,"511,562 Hertz"', 511.562),
        ("采样速率,512赫兹", 512),
        ("Näytteenottotaajuus,512 hertsiä\nSuodatin,50 Hz", 512),
        ("Частота (Гц);500", 500),
        ("Low-pass: 150 Hz\nTaxa: 1 kHz", 1000),
        ("Sample rate: 1,000 Hz", 1000),
        ("Sampling Rate,500", 500),
        ("fs=360", 360),
        ("ADC 200 samples/s", 200),
        ("Sample interval (ms): 2", 500),
        ("Delta_X\t0.002777778", 360),
        ("Notch: 50 Hz", None),
        ("Tiefpass: 150 Hz", None),
        ("ECG 0.05 - 150 Hz", None),
        ("Heart rate: 120", None),
        ("RR interval: 20 ms", None),
        ("A: 250 Hz\nB: 500 Hz", None),
    ],
)
def test_the_rate_is_found_by_its_form_and_is_never_a_filters(header, fs):
    assert stated_rate(header.splitlines()) == fs


def stamped(kind, fs, rng):
    n = np.arange(30 * 16 * round(fs / 16))
    arrivals = (n // 16 + 1) * 16 / fs + np.repeat(rng.uniform(0, 0.2 * 16 / fs, len(n) // 16), 16)
    if kind == "stalled":  # Bluetooth holds packets back, and then delivers them at once.
        arrivals[1600:1760] = arrivals[1759]
    return {
        "exact": n / fs,
        "milliseconds": (n / fs).round(3),
        "jittered": n / fs + rng.uniform(0, 0.8 / fs, len(n)),
        "coarse clock": n / fs // 0.015625 * 0.015625,
        "first of a packet": np.where(n % 16, np.nan, n / fs),
        "burst": arrivals + n % 16 * 1e-5,
    }.get(kind, arrivals)


@pytest.mark.parametrize("fs", [128, 249.7, 360, 750])
@pytest.mark.parametrize(
    "kind", ["exact", "milliseconds", "jittered", "coarse clock", "first of a packet", "packet", "burst", "stalled"]
)
def test_stamps_give_the_rate_and_only_the_true_gaps(kind, fs):
    times = stamped(kind, fs, np.random.default_rng(1))
    whole = timing("t", times)
    assert (1 / whole.step, whole.lost.sum()) == (pytest.approx(fs, rel=1e-3), 0)
    cut = timing("t", np.delete(times, np.r_[800:864, 2400:3200]))
    assert 1 / cut.step == pytest.approx(fs, rel=2e-3)
    reach = 24 if kind == "coarse clock" else 0  # which may show one gap as two, a tick apart
    lost = [cut.lost[np.abs(cut.before - row) <= reach].sum() for row in (800, 2336)]
    np.testing.assert_allclose(lost, [64, 800], atol=0 if kind in ("exact", "first of a packet") else 4)
    assert sum(lost) == cut.lost.sum()


def test_every_seventh_packet_lost_and_a_clock_of_whole_seconds():
    n = np.arange(16 * 700)
    lossy = timing("t", (n // 16 * 16 / 125)[n // 16 % 7 != 3])
    assert (1 / lossy.step, lossy.lost.tolist()) == (pytest.approx(125), [16] * 100)
    assert 1 / timing("t", (n + 77) // 500 * 1.0).step == pytest.approx(500)


@pytest.mark.parametrize("form", ["{ms},{x}", "{n},{x}", "{seq},{x}"])
def test_a_gap_in_the_times_or_the_counter_is_missing_samples_in_any_piece(form):
    (lead,) = opened(rows(form, np.r_[:700, 710:1500]))
    expected = np.where((np.arange(1500) // 10) == 70, np.nan, SIGNAL)
    for start, stop in [(0, 1500), (695, 705), (702, 708), (705, 900)]:
        np.testing.assert_array_equal(lead.read(start, stop), expected[start:stop])


def test_a_log_passes_midnight():
    clock = [f"{'23:59' if t < 60 else '00:00'}:{t % 60:06.3f}" for t in 57 + np.arange(len(SIGNAL)) / FS]
    (lead,) = opened("".join(f"{stamp} -> {x}\n" for stamp, x in zip(clock, SIGNAL, strict=True)))
    assert (lead.fs, lead.length) == (FS, len(SIGNAL))


@pytest.mark.parametrize("form", ["{x}", "12:00:{tick:06.3f} -> {x}", "ECG: {x}", "{ms},{x}"])
@pytest.mark.parametrize("status", ["!", "Leads off"])
def test_status_lines_in_a_serial_log_are_missing_samples(form, status):
    lines = rows(form).splitlines(True)
    lines[200:1104] = [status + "\n"] * 904
    (lead,) = leads = opened("".join(lines))
    np.testing.assert_array_equal(samples(lead), np.r_[SIGNAL[:200], [np.nan] * 904, SIGNAL[1104:]])
    assert "line 201 is not a number" in notes_of(leads)[0]


@pytest.mark.parametrize(("line", "is_lost"), [("Ada,{x}", False), ("{t},Ada", True), ("#DIV/0!,{x}", False)])
def test_one_bad_cell_is_noted_and_not_quoted(line, is_lost):
    lines = rows("{t},{x}").splitlines()
    lines[500] = line.format(t=2.0, x=SIGNAL[500])
    (lead,) = leads = opened("time,ecg\n" + "\n".join(lines))
    assert (lead.fs, lead.length, np.isnan(samples(lead)).sum()) == (FS, len(SIGNAL), is_lost)
    assert notes_of(leads) == ["A cell on line 502 is not a number and counts as missing."]


def test_accountants_negative_numbers_are_numbers():
    for negative in ("({:g})", "{:g}-"):
        (lead,) = opened("\n".join(negative.format(-x) if x < 0 else f"{x:g}" for x in SIGNAL))
        np.testing.assert_array_equal(samples(lead), SIGNAL)


def test_a_long_table_is_kept_on_disk_and_its_line_numbers_hold(monkeypatch):
    monkeypatch.setattr(table_cells, "_BLOCK_LINES", 400)
    (lead,) = opened("time,ecg\n" + rows("{t},{x}"))
    assert isinstance(samples(lead), np.memmap)
    np.testing.assert_array_equal(samples(lead), SIGNAL)
    with pytest.raises(EcgnetError, match="line 1502: the rows differ"):
        opened("time,ecg\n" + rows("{t},{x}") + "6,1,2,3,4\n")


def test_further_recordings_in_a_withings_file_are_not_further_leads():
    text = DEVICES["Withings"][0]
    leads = opened(text + text.splitlines(True)[1].replace(",250,", ",500,"))
    assert [(lead.name, lead.fs) for lead in leads] == [("ECG", 250), ("recording 2", 500)]


@pytest.mark.parametrize(
    "above", ["Ada Example", "名前,Ada", "Nombre,Ada Example", "Пациент;Ada", "ECG of Ada Example"]
)
@pytest.mark.parametrize("form", ["{x}", "{t},{x}", "{t} {x}", "{x},"])
def test_a_name_right_above_the_numbers_is_no_heading(above, form):
    assert "Ada" not in str(names := [lead.name for lead in opened(f"{above}\n" + rows(form))])
    assert "Example" not in str(names)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Zeit;Größe (µV)", "cp1252"),
        ("Время (с);ЭКГ (мкВ)", "cp1251"),
        ("时间;心电 (μV)", "gbk"),
        ("時間;心電図 (μV)", "cp932"),
    ],
)
def test_headings_in_a_code_page(heading, encoding):
    (lead,) = opened(f"{heading}\n" + rows("{t};{x}"), encoding)
    assert (lead.name, lead.fs, lead.unit.casefold()) == (heading.partition(";")[2], FS, "μv")
