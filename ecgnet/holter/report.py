"""The figures of a Holter report."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

import ecgnet
from ecgnet.data.windows import LONGEST_WHOLE_S
from ecgnet.holter import rates
from ecgnet.holter.af import af_spans
from ecgnet.holter.beats import CLASSES, Beats, inside
from ecgnet.holter.ectopy import Ectopy, ectopy
from ecgnet.holter.rates import HeartRate, Pause, Variability
from ecgnet.holter.scan import Scan, scan
from ecgnet.holter.timeline import DISORGANISED, Episode, longest, seconds_of, timeline
from ecgnet.inference.doubts import note_on_unused
from ecgnet.io.source import Source

ECTOPIC = ("V", "S")


@dataclass(frozen=True)
class Report:
    """The figures of one recording. If none of it could be analysed, `reason` says why. Burdens go from 0 to 1."""

    file: str
    reason: str | None = None
    leads: list[str] = field(default_factory=list)
    fs: float | None = None
    duration_s: float | None = None
    analysed_s: float = 0
    unreadable_s: float | None = None
    no_organised_rhythm_s: float = 0  # a part of `analysed_s`, in which no beats are counted
    heart_rate: HeartRate = field(default_factory=HeartRate)
    hrv: Variability = field(default_factory=Variability)
    beats: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CLASSES, 0))
    ectopy: dict[str, Ectopy] = field(default_factory=lambda: dict.fromkeys(ECTOPIC, Ectopy()))
    af_burden: float | None = None  # of the analysed time
    af_episodes: list[Episode] = field(default_factory=list)  # which may reach across unreadable time
    pauses: list[Pause] = field(default_factory=list)
    doubtful_pauses: list[Pause] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """What `ecgnet report --format json` prints."""
        return asdict(self)


@dataclass(frozen=True)
class Analysis:
    """A report, with the beats and the recording that it was made from."""

    report: Report
    beats: Beats
    source: Source


class Holter:
    """The two bundled models, loaded once for any number of recordings. `ecg_check=False` lets any signal pass.

    >>> Holter().analyse("recording.edf").report.af_burden
    """

    def __init__(self, device: str = "cpu", ecg_check: bool | None = None) -> None:
        # It only gets leads and stretches that have passed the beat model's check.
        self.rhythm_model = ecgnet.load("bundled", device=device, ecg_check=False)
        self.beat_model = ecgnet.load("bundled_beats", device=device, ecg_check=ecg_check)

    def analyse(self, signal: Any, fs: float | None = None, lead: str | list[str] | None = None) -> Analysis:
        """`signal` is a file's path, or an array `(time,)` or `(leads, time)`, as for `Predictor.predict`."""
        return self.analyse_source(self.beat_model.open(signal, fs, lead, "fs="))

    def analyse_source(self, source: Source) -> Analysis:
        """The same for a recording that `beat_model` has opened."""
        return summarise(source, scan(source, self.rhythm_model, self.beat_model))


def summarise(source: Source, found: Scan) -> Analysis:
    """The report on what the models `found`."""
    duration_s = source.length / source.fs
    if duration_s > LONGEST_WHOLE_S:
        spans = af_spans(found.beats, found.windows)
    else:  # On a strip, the beats' timing adds nothing to the model, and `predict` must not say otherwise.
        spans = np.array([(each.start_s, each.end_s) for each in found.windows if each.label == "af"]).reshape(-1, 2)
    episodes = timeline(found.windows, spans)
    unreadable_s = seconds_of(episodes, None)
    analysed_s = seconds_of(episodes, *{episode.label for episode in episodes} - {None})

    # In AF no beat is early, since none is due.
    in_af = inside(found.beats.seconds, spans)
    beats = replace(found.beats, labels=np.where(in_af & (found.beats.labels == "S"), "N", found.beats.labels))

    notes, unreadable = list(source.notes), longest(episodes, None)
    if found.leads and (unused := [lead.name for lead in source.leads if lead.name not in found.leads]):
        notes.append(note_on_unused(unused))
    report = Report(
        file=source.name,
        reason=unreadable.reason if unreadable and not analysed_s else None,
        leads=found.leads or [lead.name for lead in source.leads],
        fs=float(source.fs),
        duration_s=float(duration_s),
        analysed_s=analysed_s,
        unreadable_s=unreadable_s,
        no_organised_rhythm_s=seconds_of(episodes, DISORGANISED),
        heart_rate=rates.heart_rate(beats),
        hrv=rates.variability(beats, in_af),
        beats={label: int((beats.labels == label).sum()) for label in CLASSES},
        ectopy={label: ectopy(beats, label) for label in ECTOPIC},
        af_burden=seconds_of(episodes, "af") / analysed_s if analysed_s else None,
        af_episodes=[Episode(start_s, end_s, "af") for start_s, end_s in spans.tolist()],
        pauses=rates.pauses(beats),
        doubtful_pauses=found.doubtful_pauses,
        notes=notes,
        episodes=episodes,
    )
    return Analysis(report, beats, source)
