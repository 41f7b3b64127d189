"""Simulated signals that are found beside an ECG, or mistaken for one. They test the ECG check."""

from collections.abc import Callable

import numpy as np

Generator = np.random.Generator


def simulate_non_ecg(kind: str, seconds: float, fs: float, rng: Generator, noise: float = 0.0) -> np.ndarray:
    """`(time,)` of one of `KINDS`, with white noise of `noise` times the signal's standard deviation."""
    signal = KINDS[kind](np.arange(round(seconds * fs)) / fs, rng)
    return signal + noise * signal.std() * rng.standard_normal(len(signal))


def simulate_fibrillation(seconds: float, fs: float, rng: Generator) -> np.ndarray:
    """Ventricular fibrillation `(time,)` in millivolts: waves of 4 to 7 Hz whose frequency and size wander."""
    time = np.arange(round(seconds * fs)) / fs
    phase = 2 * np.pi * np.cumsum(rng.uniform(4, 7) * (1 + 0.15 * _drift(time, 3, rng))) / fs
    waves = np.exp(0.3 * _drift(time, 1, rng)) * (np.sin(phase) + 0.2 * np.sin(2 * phase + rng.uniform(0, 6)))
    return 0.5 * waves + 0.1 * _drift(time, 0.5, rng) + 0.02 * rng.standard_normal(len(time))


def _drift(time: np.ndarray, hz: float, rng: Generator) -> np.ndarray:
    """Noise below `hz`, with a standard deviation of 1."""
    return _shaped_noise(time, lambda each: (each <= max(hz, each[0])).astype(float), rng)


def _shaped_noise(time: np.ndarray, gain: Callable[[np.ndarray], np.ndarray], rng: Generator) -> np.ndarray:
    spectrum = np.fft.rfft(rng.standard_normal(len(time)))
    spectrum *= np.append(0, gain(np.fft.rfftfreq(len(time), time[1])[1:]))
    noise = np.fft.irfft(spectrum, len(time))
    return noise / noise.std()


def _cycles(time: np.ndarray, low_hz: float, high_hz: float, rng: Generator) -> np.ndarray:
    """The cycles completed at each time. The frequency is steady in half the draws, and wanders in the others."""
    hz = np.exp(rng.uniform(np.log(low_hz), np.log(min(high_hz, 0.4 / time[1]))))
    wander = rng.choice([0, 0, 0.05, 0.2]) * _drift(time, min(0.5, hz / 2), rng)
    return rng.uniform() + np.cumsum(hz * np.exp(wander)) * time[1]


def _sine(time: np.ndarray, rng: Generator) -> np.ndarray:
    return np.sin(2 * np.pi * _cycles(time, 0.1, 100, rng))


def _sawtooth(time: np.ndarray, rng: Generator) -> np.ndarray:
    return rng.choice([-1, 1]) * (_cycles(time, 0.2, 20, rng) % 1)


def _triangle(time: np.ndarray, rng: Generator) -> np.ndarray:
    return np.abs(_cycles(time, 0.2, 20, rng) % 1 - 0.5)


def _square(time: np.ndarray, rng: Generator) -> np.ndarray:
    return (_cycles(time, 0.2, 20, rng) % 1 < rng.choice([0.2, 0.5, 0.5, 0.7])).astype(float)


def _counter(time: np.ndarray, rng: Generator) -> np.ndarray:
    return (np.arange(len(time)) // rng.choice([1, 1, 16]) % rng.choice([16, 100, 256, 1024, 2**30])).astype(float)


def _white_noise(time: np.ndarray, rng: Generator) -> np.ndarray:
    distribution = ("normal", "uniform", "laplace")[rng.integers(3)]
    return getattr(rng, distribution)(size=len(time))


def _coloured_noise(time: np.ndarray, rng: Generator) -> np.ndarray:
    if rng.random() < 0.6:
        exponent = rng.uniform(0.5, 3)
        return _shaped_noise(time, lambda hz: hz ** (-exponent / 2), rng)
    centre = rng.uniform(1, 20)
    return _shaped_noise(time, lambda hz: np.exp(-((np.log(hz / centre) / 0.5) ** 2)), rng)


def _muscle(time: np.ndarray, rng: Generator) -> np.ndarray:
    """Bursts of fast noise, as in an electromyogram."""
    return (0.05 + _drift(time, 1, rng).clip(0)) * _shaped_noise(time, lambda hz: hz / (hz + 30), rng)


def _respiration(time: np.ndarray, rng: Generator) -> np.ndarray:
    breaths = (1 + np.sin(2 * np.pi * _cycles(time, 0.12, 0.7, rng))) ** rng.uniform(1, 2)
    heart = rng.uniform(0, 0.05) * np.sin(2 * np.pi * _cycles(time, 0.9, 1.8, rng))
    return breaths * (1 + 0.2 * _drift(time, 0.1, rng)) + heart


def _accelerometer(time: np.ndarray, rng: Generator) -> np.ndarray:
    """Gravity with walking, or with a movement now and then."""
    if rng.random() < 0.5:
        steps = 2 * np.pi * _cycles(time, 1.4, 3, rng)
        motion = sum(rng.uniform(0.3, 1) / n**1.5 * np.sin(n * steps + rng.uniform(0, 6)) for n in range(1, 6))
    else:
        motion = (_drift(time, 0.5, rng) - 0.5).clip(0) * _drift(time, 8, rng)
    return 1 + 0.3 * motion + 0.005 * rng.standard_normal(len(time))


def _pulses(time: np.ndarray, rise_s: float, decay_s: float, rng: Generator) -> np.ndarray:
    """A rise, a slow decay and a reflected wave for each heartbeat. A third of the draws are as irregular as AF."""
    intervals = 60 / rng.uniform(45, 140) * rng.lognormal(0, rng.choice([0.02, 0.05, 0.22]), round(3 * time[-1]) + 9)
    echo_s, echo = rng.uniform(0.22, 0.35), rng.uniform(0, 0.3)
    signal = np.zeros_like(time)
    for onset in np.cumsum(intervals.clip(0.3)) - 2:
        near = slice(*np.searchsorted(time, [onset, onset + 4]))
        since = time[near] - onset
        upstroke = np.sin(np.pi / 2 * (since / rise_s).clip(max=1)) ** 2
        signal[near] += upstroke * np.exp(-since / decay_s) + echo * np.exp(-(((since - rise_s - echo_s) / 0.08) ** 2))
    return signal + 0.05 * _drift(time, 0.3, rng)


def _blood_pressure(time: np.ndarray, rng: Generator) -> np.ndarray:
    return 70 + 50 * _pulses(time, rng.uniform(0.07, 0.14), rng.uniform(0.25, 0.6), rng)


def _pulse_wave(time: np.ndarray, rng: Generator) -> np.ndarray:
    return rng.choice([-1, 1]) * _pulses(time, rng.uniform(0.12, 0.25), rng.uniform(0.15, 0.5), rng)


KINDS: dict[str, Callable[[np.ndarray, Generator], np.ndarray]] = {
    "sine": _sine,
    "sawtooth": _sawtooth,
    "triangle": _triangle,
    "square": _square,
    "counter": _counter,
    "white noise": _white_noise,
    "coloured noise": _coloured_noise,
    "muscle": _muscle,
    "respiration": _respiration,
    "accelerometer": _accelerometer,
    "blood pressure": _blood_pressure,
    "pulse wave": _pulse_wave,
}
