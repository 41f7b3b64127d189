"""Sources of data, their splits and the batches cut from them."""

from ecgnet.data.arrays import Arrays
from ecgnet.data.base import DataSet
from ecgnet.data.cinc2021 import Cinc2021
from ecgnet.data.folder import Folder
from ecgnet.data.mitbih import MitBih
from ecgnet.data.mitbih_rhythm import MitBihRhythm
from ecgnet.data.physionet2017 import PhysioNet2017
from ecgnet.data.ptbxl import PtbXl
from ecgnet.data.records import RecordSet
from ecgnet.data.synthetic import Synthetic
from ecgnet.data.wfdb_beats import WfdbBeats
from ecgnet.data.wfdb_rhythms import WfdbRhythms

__all__ = [
    "Arrays",
    "Cinc2021",
    "DataSet",
    "Folder",
    "MitBih",
    "MitBihRhythm",
    "PhysioNet2017",
    "PtbXl",
    "RecordSet",
    "Synthetic",
    "WfdbBeats",
    "WfdbRhythms",
]
