"""An explanation, drawn on ECG paper."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecgnet.evaluation.figures import draw_encoded, literal
from ecgnet.inference.explain import Explanation

_STRIP_S = 10
_COLOURS = LinearSegmentedColormap.from_list("evidence", ["#e08a1e", "white", "#1f6fd0"])


def draw(explanation: Explanation, title: str) -> Figure:
    """The signal on ECG paper, shaded by the evidence, above the model's input."""
    seconds = explanation.start_s + np.arange(explanation.signal.shape[1]) / explanation.fs
    strips = math.ceil((seconds[-1] - seconds[0]) / _STRIP_S)
    width_s = min(_STRIP_S, seconds[-1] - seconds[0])
    figure = Figure((13, 2 * strips + 3.2), layout="constrained")
    *papers, model_input = figure.subplots(strips + 1)
    reach = max(float(np.abs(explanation.evidence).max()), 0.05)
    shade = Normalize(-reach, reach)
    for number, axes in enumerate(papers):
        _strip(axes, explanation, seconds, seconds[0] + number * _STRIP_S, width_s, shade)
    trace = "the beat less the record's median beat" if explanation.less_median_beat else "filtered and scaled"
    papers[-1].set_xlabel(f"Seconds. A large square is 0.2 s wide; the trace is {trace}, as for the model.")
    label = literal(f"Against  ←  log-odds of {explanation.target}  →  for")
    figure.colorbar(ScalarMappable(shade, _COLOURS), ax=papers, label=label, pad=0.01, aspect=15 * strips)
    draw_encoded(model_input, explanation.encoded)
    model_input.set_title(f"Model input, {'×'.join(map(str, explanation.encoded.shape))}", loc="left", fontsize=10)
    chances = ", ".join(f"{name} {value:.0%}" for name, value in explanation.window.probabilities.items())
    figure.suptitle(literal(f"{title}: {explanation.window.label} ({chances})"))
    return figure


def _strip(
    axes: Axes, explanation: Explanation, seconds: np.ndarray, start_s: float, width_s: float, shade: Normalize
) -> None:
    middle, half = (explanation.signal.max() + explanation.signal.min()) / 2, 0.55 * np.ptp(explanation.signal) or 1
    low, high = middle - half, middle + half
    extent = (seconds[0], seconds[-1], low, high)
    axes.imshow(explanation.evidence[None], _COLOURS, shade, aspect="auto", alpha=0.7, extent=extent)
    squares = max(1, round(0.7 * width_s))  # about as many as keep them square
    for step_s, lines, thickness in ((0.04, 5 * squares, 0.25), (0.2, squares, 0.7)):
        style = {"colors": "#e58f8f", "linewidths": thickness, "alpha": 0.7}
        axes.vlines(np.arange(start_s // step_s * step_s, start_s + width_s, step_s), low, high, **style)  # type: ignore[arg-type]
        axes.hlines(np.linspace(low, high, lines + 1), start_s, start_s + width_s, **style)  # type: ignore[arg-type]
    for channel, colour in zip(explanation.signal, ("black", "0.45", "C2", "C4"), strict=False):
        axes.plot(seconds, channel, color=colour, linewidth=0.9)
    axes.set(xlim=(start_s, start_s + width_s), ylim=(low, high), yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 10]))
