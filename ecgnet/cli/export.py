import argparse
from pathlib import Path

import ecgnet
from ecgnet.cli import options
from ecgnet.errors import EcgnetError


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet export", description="Write a model that runs without ecgnet.")
    parser.add_argument("run", metavar="RUN", help="a run folder, a checkpoint, bundled or bundled_beats")
    parser.add_argument("--output", type=Path, metavar="DIR", help="default: export, in the run's folder or here")
    parser.add_argument("--seconds", type=float, help="the input's length, for a model that reads whole records")
    options.add_trust(parser)
    asked = parser.parse_args(arguments)
    folder = asked.output or (Path(asked.run) if Path(asked.run).is_dir() else Path()) / "export"
    if not asked.output and any(folder.glob("model.*")):
        raise EcgnetError(f"{folder} already holds a model. Name a folder with --output, this one to replace it.")

    from ecgnet.inference.export import export

    written = export(ecgnet.load(asked.run, asked.trust), folder, asked.seconds)
    if folder / "model.onnx" not in written:
        (folder / "model.onnx").unlink(missing_ok=True)  # it would be another model's
    print("\n".join(map(str, written)))
