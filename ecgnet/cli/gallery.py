import argparse
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.atomic import write_atomically

_VIEWS = {
    "raw": ["encoding=raw"],
    "waveform": ["encoding=waveform", "encoding.size=[96,512]"],
    "phase_space": ["encoding=phase_space", "encoding.size=160"],
    "phase_space\ndimension=3\nstyle=density": [
        "encoding=phase_space",
        "encoding.dimension=3",
        "encoding.style=density",
    ],
    "scalogram": ["encoding=scalogram", "encoding.size=[80,512]"],
    "spectrogram": ["encoding=spectrogram"],
    "spectral": ["encoding=spectral"],
    "gaf": ["encoding=gaf", "encoding.size=224"],
    "mtf": ["encoding=mtf", "encoding.size=224"],
    "gaf_mtf\nmethod=difference": ["encoding=gaf_mtf", "encoding.size=224", "encoding.method=difference"],
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet gallery", description="Draw every encoding of a normal and an AF signal.")
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="as for train, such as data=physionet2017")
    parser.add_argument("--output", type=Path, default=Path("outputs/gallery.png"), metavar="FILE")
    options = parser.parse_intermixed_args(arguments)

    import numpy as np
    from matplotlib.figure import Figure

    from ecgnet.classifier import build_encoding
    from ecgnet.config import compose
    from ecgnet.data.batches import Batches
    from ecgnet.data.windows import Cut
    from ecgnet.drawing import as_png, draw_encoded
    from ecgnet.training.recipe import Recipe

    corpus = Recipe.of(compose(options.overrides)).load_corpus()
    if not {"normal", "af"} <= set(corpus.classes):
        raise EcgnetError("The gallery needs the classes normal and af. Use data=physionet2017 or data=synthetic.")
    examples, fs = corpus.parts["train"], corpus.store.fs
    chosen = np.array([np.argmax(examples.label == corpus.classes.index(name)) for name in ("normal", "af")])
    figure = Figure((11, 1.45 * len(_VIEWS)), layout="constrained")
    grid = figure.subplots(len(_VIEWS), 2)
    for row, (title, overrides) in zip(grid, _VIEWS.items(), strict=True):
        config = compose([*options.overrides, *overrides])
        length = round(min(config["data"]["window_s"] or 9, 9) * fs)
        starts = (examples.start + examples.stop)[chosen] // 2 - length // 2
        signals = Batches(corpus, examples)[Cut(chosen, starts, length, length)]["signal"]
        encoding = build_encoding(config["encoding"], fs, trust=False)
        encoding.estimate(signals)
        for axes, encoded in zip(row, encoding(signals), strict=True):
            draw_encoded(axes, encoded.numpy())
            axes.set(xticks=[], yticks=[], anchor="W")
        row[0].set_ylabel(f"{title}\n{length / fs:g} s", rotation=0, ha="right", va="center")
    for axes, name, index in zip(grid[0], ("Normal", "AF"), chosen, strict=True):
        axes.set_title(f"{name}, record {examples.id[index]}", loc="left")
    write_atomically(options.output, as_png(figure, dpi=90))
    print(options.output)
