"""What every encoding promises. The configs are found by listing them."""

import functools

import pytest
import torch
from helpers import ecg
from hypothesis import given
from hypothesis import strategies as st

from ecgnet import encodings
from ecgnet.classifier import build_encoding
from ecgnet.config import CONF, compose
from ecgnet.errors import EcgnetError

VARIANTS = [
    *(path.stem for path in sorted((CONF / "encoding").glob("*.yaml"))),
    "phase_space encoding.style=density encoding.dimension=auto encoding.delay_s=auto",
    "phase_space encoding.plane=derivative encoding.colour=repeat",
    "scalogram encoding.wavelet=mexican_hat encoding.magnitude=linear encoding.colour=magma",
    "spectrogram encoding.size=[20,30]",
    "gaf encoding.size=8 encoding.tile_s=1.5 encoding.colour=magma",
]
each_encoding = pytest.mark.parametrize("variant", VARIANTS)


@functools.cache
def build(variant, fs=150):
    encoding = build_encoding(compose(f"encoding={variant}".split())["encoding"], fs, trust=False)
    encoding.estimate(ecg(fs=fs))
    return encoding


@each_encoding
@given(
    length=st.sampled_from([1, 2, 3, 7]) | st.integers(1, 900),
    leads=st.integers(1, 3),
    scale=st.sampled_from([0, 1e-38, 1e-20, 1, 1e20, 1e30]),
    offset=st.sampled_from([0, -0.1, 1e6]),
)
def test_any_signal_gives_finite_output(variant, length, leads, scale, offset):
    x = torch.randn(2, leads, length, generator=torch.Generator().manual_seed(length)) * scale + offset
    encoded = build(variant)(x)
    assert encoded.isfinite().all()
    assert encoded.shape[:2] == (2, leads * build(variant)(x[:, :1]).shape[1])
    assert encoded.ndim == (4 if isinstance(build(variant), encodings.ImageEncoding) else 3)


@each_encoding
@pytest.mark.parametrize("fs", [100, 511.7])
def test_the_rest_of_the_batch_does_not_matter(variant, fs):
    x = ecg(3, fs=fs, leads=2) * torch.tensor([1, 1e6, 0])[:, None, None]
    torch.testing.assert_close(build(variant, fs)(x)[:1], build(variant, fs)(x[:1]), atol=2e-4, rtol=1e-4)


@each_encoding
def test_it_runs_on_the_meta_device(variant):
    x = ecg(leads=2)
    assert build(variant)(x.to("meta")).shape == build(variant)(x).shape


@each_encoding
def test_it_computes_in_float32_under_autocast(variant):
    x = ecg().bfloat16()
    with torch.autocast("cpu", torch.bfloat16):
        mixed = build(variant)(x)
    torch.testing.assert_close(mixed, build(variant)(x.float()), atol=0, rtol=0)


def test_tiles_are_the_pictures_of_windows_that_cover_the_record():
    x, plain = ecg(seconds=10, fs=150, leads=2), build("gaf")
    expected = torch.cat([plain(x[..., start : start + 600]) for start in (0, 450, 900)], dim=-1)
    torch.testing.assert_close(build("gaf encoding.tile_s=4")(x), expected)
    with pytest.raises(EcgnetError, match=r"encoding\.tile_s=4 needs"):
        build("raw +encoding.tile_s=4")


@pytest.mark.parametrize("field", [encodings.GramianAngularField, encodings.MarkovTransitionField])
def test_an_unreduced_field_is_refused(field):
    with pytest.raises(EcgnetError, match=r"9000×9000 needs about.*encoding\.size"):
        field(size=None)(torch.zeros(4096, 1, 9000))


def test_a_signal_without_batch_and_leads_is_explained():
    with pytest.raises(EcgnetError, match=r"\(batch, leads, time\)"):
        encodings.Scalogram(300)(torch.zeros(900))
