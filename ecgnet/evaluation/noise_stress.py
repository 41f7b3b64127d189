"""The noise stress test: recorded electrode motion, added to raw recordings at a set signal-to-noise ratio."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from ecgnet.datasets.base import data_folder, mirror_url
from ecgnet.datasets.nstdb import read_noise
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import construct
from ecgnet.signal.lead_names import lead_key
from ecgnet.signal.recording import Recording

_QRS_S = 0.1
_BEAT_WITHIN_S = 2  # A stretch this long holds a beat, from 30 beats a minute up.


class NoisyPreprocess(Preprocess):
    """A run's preprocessing, after noise is added. Its two further fields give it a cache of its own."""

    noise_db: float
    noise_digest: str
    _noise: Recording = PrivateAttr()
    _by_rate: dict[float, np.ndarray] = PrivateAttr(default_factory=dict)

    @classmethod
    def of(cls, steps: Preprocess, noise: Recording, noise_db: float) -> Self:
        """`steps`, after `noise` is added at a signal-to-noise ratio of `noise_db`."""
        digest = hashlib.sha256(noise.signal.tobytes()).hexdigest()[:20]
        noisy = cls(**steps.model_dump(), noise_db=noise_db, noise_digest=digest)
        noisy._noise = noise
        return noisy

    def __call__(self, recording: Recording) -> np.ndarray:
        return super().__call__(self.disturbed(recording))

    def disturbed(self, recording: Recording) -> Recording:
        """The recording with noise all along each lead. The names of the record and the lead choose the stretch."""
        signal, fs = np.array(recording.signal, dtype=np.float64), recording.fs
        keys = [lead_key(name) for name in recording.leads]
        for row, key in enumerate(keys):
            noise = self._stretch(f"{recording.name} {key} {keys[:row].count(key)}", signal.shape[1], fs)
            if power := noise_power(noise, fs):
                signal[row] += noise * np.sqrt(signal_power(signal[row], fs) / power / 10 ** (self.noise_db / 10))
        return replace(recording, signal=signal)

    def _stretch(self, name: str, length: int, fs: float) -> np.ndarray:
        """`(length,)`. Past its end the noise runs backwards, since a jump to its start would look like a beat."""
        from ecgnet.preprocessing.filters import resample

        if fs not in self._by_rate:
            channels = resample(self._noise.signal, self._noise.fs, fs)
            self._by_rate[fs] = np.hstack([channels, channels[:, ::-1]])
        channels = self._by_rate[fs]
        rng = np.random.default_rng(list(hashlib.sha256(name.encode(errors="replace")).digest()))
        channel, start = channels[rng.integers(len(channels))], int(rng.random() * channels.shape[1])
        noise = channel[(start + np.arange(length)) % len(channel)]
        return noise - noise.mean()


def preprocess_of(config: Mapping[str, Any], noise_root: str | None = None, mirror: str | None = None) -> Preprocess:
    """A config's preprocessing. With `noise_db`, it first adds the test third of the electrode-motion noise."""
    steps = construct(Preprocess, "preprocess", config["preprocess"])
    if config.get("noise_db") is None:
        return steps
    noise = read_noise(data_folder(noise_root, "nstdb"), "em", "test", mirror_url(mirror))
    return NoisyPreprocess.of(steps, noise, config["noise_db"])


def signal_power(lead: np.ndarray, fs: float) -> float:
    """The power of a sine as high as the usual QRS complex of `lead` `(time,)`, which may have missing samples.

    That height is the largest swing within 0.1 s, as the median over stretches of 2 s. So it needs no beat marks.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    lead, width = lead[np.isfinite(lead)], round(_QRS_S * fs) + 1
    if not len(lead):
        return 0
    swings = maximum_filter1d(lead, width) - minimum_filter1d(lead, width)
    return float(np.median(_in_stretches(swings, round(_BEAT_WITHIN_S * fs)).max(1)) ** 2 / 8)


def noise_power(noise: np.ndarray, fs: float) -> float:
    """The square of the usual standard deviation within a second of `noise` `(time,)`. Slower drift does not count."""
    from scipy.stats import trim_mean

    return float(trim_mean(_in_stretches(noise, round(fs)).std(1), 0.05) ** 2)


def _in_stretches(values: np.ndarray, length: int) -> np.ndarray:
    """`(stretches, length)` without the remainder, or one shorter stretch."""
    length = min(max(1, length), len(values))
    return values[: len(values) // length * length].reshape(-1, length)
