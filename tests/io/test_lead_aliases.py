"""The twelve standard leads under other names."""

import numpy as np
import pytest
from twelve_leads import LEADS, record

from ecgnet.datasets.shared.leads import wanted_leads
from ecgnet.errors import EcgnetError
from ecgnet.inference.model_leads import match_leads
from ecgnet.io.source import choose, lead_of
from ecgnet.signal.recording import Recording

SIGNAL = record(0, seconds=2)
CHEST = [f"C{number}" for number in range(1, 7)]
SPELLINGS = [
    ["DI", "D II", "DIII (mV)", *LEADS[3:]],
    ["D1", "D2", "D3", "AVR", "AVL", "AVF", *CHEST],
    [*LEADS[:3], "-aVR", *LEADS[4:]],
    [*LEADS[:3], "Lead −aVR", *LEADS[4:]],
    [*LEADS[:3], "ECG-aVR", *LEADS[4:]],
    [str(number) for number in range(1, 13)],
    [f"ch{number}" for number in range(12)],
]


@pytest.mark.parametrize("names", SPELLINGS)
def test_each_spelling_gives_the_standard_twelve(names):
    stored = SIGNAL.copy()
    stored[3] *= -1 if names[3] in ("-aVR", "Lead −aVR") else 1
    leads = [lead_of(name, 100, row) for name, row in zip(names, stored, strict=True)]
    for asked in (wanted_leads("12", names), wanted_leads("all", names), match_leads("r", names, [], LEADS)[0]):
        np.testing.assert_array_equal(choose("r", leads, asked, None, 12).read().signal, SIGNAL)
        np.testing.assert_array_equal(Recording("r", stored, 100, tuple(names)).select(asked).signal, SIGNAL)


def test_unnamed_leads_get_a_note_and_a_list_still_names_a_channel():
    leads = [lead_of(str(number), 100, row) for number, row in enumerate(SIGNAL, 1)]
    assert "are taken to be I, II, III" in choose("r", leads, ["V2"], None).notes[0]
    source = choose("r", leads, wanted_leads(["2"], [lead.name for lead in leads]), None)
    assert [lead.name for lead in source.leads] == ["2"] and not source.notes


@pytest.mark.parametrize(
    ("names", "asked"), [(["C3", "C4", "ECG"], "V3"), (["D1", "D2"], "I"), (list(map(str, range(1, 16))), "12")]
)
def test_a_lead_that_is_not_there_is_refused(names, asked):
    wanted = wanted_leads(asked, names)
    with pytest.raises(EcgnetError, match="has no lead"):
        choose("r", [lead_of(name, 100, SIGNAL[0]) for name in names], wanted, None, len(wanted))
