"""Encodings turn signals `(batch, leads, time)` into the sequences or images that a model reads.

Each is an `nn.Module` that runs on the device of its input.
"""

from ecgnet.encodings.base import Encoding, ImageEncoding
from ecgnet.encodings.gaf import GramianAngularField
from ecgnet.encodings.gaf_mtf import GramianMarkovFields
from ecgnet.encodings.mtf import MarkovTransitionField
from ecgnet.encodings.phase_space import PhaseSpace
from ecgnet.encodings.raw import Raw
from ecgnet.encodings.scalogram import Scalogram
from ecgnet.encodings.spectral import Spectral
from ecgnet.encodings.spectrogram import Spectrogram
from ecgnet.encodings.waveform import Waveform

__all__ = [
    "Encoding",
    "GramianAngularField",
    "GramianMarkovFields",
    "ImageEncoding",
    "MarkovTransitionField",
    "PhaseSpace",
    "Raw",
    "Scalogram",
    "Spectral",
    "Spectrogram",
    "Waveform",
]
