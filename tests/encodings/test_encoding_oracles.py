"""Each encoding against an independent implementation, and against known answers."""

import numpy as np
import pytest
import pywt
import torch
from helpers import ecg
from matplotlib import colormaps
from scipy import integrate, signal, stats
from skimage.draw import line
from sklearn.metrics import mutual_info_score

from ecgnet import encodings
from ecgnet.encodings import embedding, lines

FS = 300


@pytest.fixture(scope="module")
def pyts():
    from pyts import image  # only in the worker that needs it

    return image


def tone(hz, seconds=8):
    return torch.sin(2 * torch.pi * hz * torch.arange(seconds * FS) / FS)[None, None]


@pytest.mark.parametrize("size", [64, 224, 1200])
@pytest.mark.parametrize("method", ["summation", "difference"])
def test_gaf_equals_pyts(pyts, size, method):
    expected = pyts.GramianAngularField(size, method=method).transform(ecg()[:, 0].double().numpy())
    np.testing.assert_allclose(encodings.GramianAngularField(size, method)(ecg())[:, 0], expected, atol=1e-4)


@pytest.mark.filterwarnings("ignore:Some quantiles are equal")
@pytest.mark.parametrize(("size", "bins"), [(64, 4), (224, 8), (450, 5)])
@pytest.mark.parametrize("x", [ecg(seconds=1.5), (ecg(seconds=1.5) * 20).round()], ids=["smooth", "with ties"])
def test_mtf_equals_pyts(pyts, x, size, bins):
    expected = [pyts.MarkovTransitionField(size, bins).transform(one.double().numpy())[0] for one in x]
    np.testing.assert_allclose(encodings.MarkovTransitionField(size, bins)(x)[:, 0], expected, atol=1e-5)


def test_both_fields_are_the_two_as_channels():
    apart = [encodings.GramianAngularField(32)(ecg()), encodings.MarkovTransitionField(32)(ecg())]
    torch.testing.assert_close(encodings.GramianMarkovFields(32)(ecg()), torch.cat(apart, dim=1))


def column_means(magnitude, columns):
    """Each sample holds for its own interval, and a column may take part of one."""
    area = np.pad(magnitude.cumsum(-1), ((0, 0), (1, 0)))
    edges = np.linspace(0, magnitude.shape[-1], columns + 1)
    return np.array([np.diff(np.interp(edges, np.arange(len(row)), row)) for row in area]) / edges[1]


def relative_error(ours, expected):
    return np.linalg.norm(np.asarray(ours) - expected) / np.linalg.norm(expected)


WAVELETS = {
    "morse": (lambda w: 2 * (np.e * 3 / 20) ** (20 / 3) * w**20 * np.exp(-(w**3)), (20 / 3) ** (1 / 3)),
    "morlet": (lambda w: 2 * np.exp(-((w - 6) ** 2) / 2) * (w > 0), 6),
    "mexican_hat": (lambda w: np.e * w**2 * np.exp(-(w**2) / 2), np.sqrt(2)),
}


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize(("seconds", "size"), [(9, (80, 224)), (30, (32, 64)), (1, (32, 32))])
def test_scalogram_equals_a_plain_transform(wavelet, seconds, size):
    x, scalogram = ecg(1, seconds), encodings.Scalogram(FS, size, wavelet)
    mirrored = np.concatenate([x[0, 0], x[0, 0].flip(0)]).astype(float)
    gain, peak = WAVELETS[wavelet]
    omega = np.fft.fftfreq(len(mirrored), 1 / FS).clip(0) * peak / scalogram.frequencies[:, None]
    expected = column_means(np.abs(np.fft.ifft(np.fft.fft(mirrored) * gain(omega)))[:, : x.shape[-1]], size[1])
    assert relative_error(scalogram(x)[0, 0], expected) < 0.01


def test_morse_scalogram_equals_ssqueezepy():
    from ssqueezepy import cwt

    x, scalogram = ecg(1, 9), encodings.Scalogram(FS, (80, 224))
    scales = (20 / 3) ** (1 / 3) * FS / (2 * np.pi * scalogram.frequencies)
    mirrored = np.concatenate([x[0, 0], x[0, 0].flip(0)])  # its own padding is shorter than the longest wavelet
    theirs = cwt(mirrored, ("gmw", {"gamma": 3, "beta": 20}), scales=scales, padtype=None)[0][:, : x.shape[-1]]
    assert relative_error(scalogram(x)[0, 0], column_means(np.abs(theirs), 224)) < 0.01


def test_morlet_scalogram_equals_pywavelets():
    x, scalogram = ecg(1, 9), encodings.Scalogram(FS, (12, 90), "morlet", low_hz=2, high_hz=12)
    scales = 6 / (2 * np.pi) * FS / scalogram.frequencies
    theirs = pywt.cwt(x[0, 0].double().numpy(), scales, f"cmor2-{6 / (2 * np.pi)}", precision=16)[0]
    expected = column_means(2 * np.abs(theirs) / np.sqrt(scales)[:, None], 90)
    assert relative_error(scalogram(x)[0, 0, :, 20:-20], expected[:, 20:-20]) < 0.01


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_a_unit_sine_has_magnitude_one_in_its_row(wavelet):
    scalogram = encodings.Scalogram(FS, (5, 40), wavelet, low_hz=2, high_hz=32)
    column = scalogram(tone(8))[0, 0, :, 20]
    assert column.argmax() == 2
    assert column[2] == pytest.approx(1, abs=0.005)


def test_a_chirps_frequency_is_followed():
    time = np.arange(10 * FS) / FS
    x = torch.tensor(signal.chirp(time, 5, 10, 35))[None, None]
    scalogram = encodings.Scalogram(FS, (200, 10), low_hz=3)
    ridge = scalogram.frequencies[scalogram(x)[0, 0].argmax(0)]
    np.testing.assert_allclose(ridge, 5 + 3 * (np.arange(10) + 0.5), rtol=0.05)
    frequency = encodings.Spectral(FS)(x)[0, 0]
    np.testing.assert_allclose(frequency, 5 + 3 * (70 + 35 * np.arange(len(frequency))) / FS, atol=0.15)


def scipy_frames(x, **options):
    window = signal.windows.kaiser(141, 20)
    return signal.spectrogram(x.double().numpy(), FS, window, noverlap=141 - 35, detrend=False, **options)


def test_spectrogram_equals_scipy():
    hz, _, expected = scipy_frames(ecg(leads=2), scaling="spectrum", mode="magnitude")
    ours = encodings.Spectrogram(FS, 0.47, 0.117, 20, high_hz=40, magnitude="linear")(ecg(leads=2))
    np.testing.assert_allclose(ours.flip(2), expected[:, :, hz <= 40], atol=1e-6)


def test_spectral_series_equal_scipy_and_are_standardised_by_the_given_signals():
    x = ecg(seconds=30)
    hz, _, power = scipy_frames(x[:, 0])
    expected = [(hz[:, None] * power).sum(1) / power.sum(1), stats.entropy(power, base=len(hz), axis=1)]
    np.testing.assert_allclose(encodings.Spectral(FS)(x), np.stack(expected, axis=1), rtol=1e-3)
    fitted = encodings.Spectral(FS, mean="auto", std="auto")
    restored = encodings.Spectral(FS, **fitted.estimate(x))
    np.testing.assert_allclose(torch.std_mean(restored(x), (0, 2)), [[1, 1], [0, 0]], atol=1e-4)


def skimage_picture(up, across, height, width):
    rows, columns = np.rint((1 - up) * (height - 1)).astype(int), np.rint(across * (width - 1)).astype(int)
    visits = np.zeros((height, width))
    for segment in zip(rows, columns, rows[1:], columns[1:], strict=False):
        visits[tuple(pixels[:-1] for pixels in line(*segment))] += 1
    visits[rows[-1], columns[-1]] += 1
    return visits


def unit(x):
    return ((x - x.min()) / (x.max() - x.min())).numpy()


def test_pictures_equal_scikit_images_lines():
    x = ecg(1)
    level = unit(x[0, 0])
    visits = skimage_picture(level[6:], level[:-6], 200, 200)
    np.testing.assert_array_equal(encodings.PhaseSpace(FS, 0.02, 200)(x)[0, 0], visits > 0)
    density = encodings.PhaseSpace(FS, 0.02, 200, style="density")(x)[0, 0]
    np.testing.assert_allclose(density, np.log1p(visits) / np.log1p(visits.max()), atol=1e-6)
    derivative = skimage_picture(unit(x[0, 0].diff()), level[:-1], 90, 90)
    np.testing.assert_array_equal(encodings.PhaseSpace(FS, size=90, plane="derivative")(x)[0, 0], derivative > 0)
    trace = skimage_picture(level, np.linspace(0, 1, len(level)), 64, 300)
    np.testing.assert_array_equal(encodings.Waveform((64, 300))(x)[0, 0], trace > 0)
    outer_pair = skimage_picture(level[12:], level[:-12], 50, 50)
    np.testing.assert_array_equal(encodings.PhaseSpace(FS, 0.02, 50, dimension=3)(x)[0, 1], outer_pair > 0)


@pytest.mark.parametrize("count_visits", [False, True])
def test_the_accelerator_path_draws_what_the_cpu_path_does(count_visits, monkeypatch):
    rows, columns = torch.randint(70, (2, 3, 2, 40), generator=torch.Generator().manual_seed(0)).float()
    on_cpu = lines.draw(rows, columns, 70, 75, count_visits)
    monkeypatch.setattr(torch.compiler, "is_compiling", lambda: True)
    assert torch.equal(lines.draw(rows, columns, 70, 75, count_visits), on_cpu)


def test_a_sine_delayed_by_a_quarter_period_is_a_circle():
    pixels = encodings.PhaseSpace(FS, delay_s=0.25, size=101)(tone(1))[0, 0].nonzero()
    np.testing.assert_allclose((pixels - 50.0).norm(dim=1), 50, atol=1)


def test_the_lorenz_system_has_its_known_delay_and_dimension():
    def flow(_, p):
        return 10 * (p[1] - p[0]), p[0] * (28 - p[2]) - p[1], p[0] * p[1] - 8 / 3 * p[2]

    x = integrate.solve_ivp(flow, (0, 130), [1, 1, 1], t_eval=np.arange(10, 130, 0.01), rtol=1e-7).y[0]
    found = encodings.PhaseSpace(100, "auto", dimension="auto").estimate(torch.tensor(x).float().view(4, 1, -1))
    assert 0.13 <= found["delay_s"] <= 0.2
    assert found["dimension"] == 3
    assert embedding.estimate_dimension(tone(1.37)[0], 55) == 2


def test_mutual_information_equals_scikit_learns():
    level = np.minimum(unit(ecg(1)[0, 0]) * 16, 15).astype(int)
    expected = mutual_info_score(level[:-5], level[5:])
    assert embedding.mutual_information(ecg(1)[0], 5)[5] == pytest.approx(expected, rel=1e-4)


def test_colours():
    grey = encodings.GramianAngularField(16)(ecg())
    assert torch.equal(encodings.GramianAngularField(16, colour="repeat")(ecg()), grey.expand(-1, 3, -1, -1))
    coloured = encodings.GramianAngularField(16, colour="viridis")(ecg())[0].permute(1, 2, 0)
    np.testing.assert_allclose(coloured, colormaps["viridis"](unit(grey[0, 0]))[..., :3], atol=0.02)
