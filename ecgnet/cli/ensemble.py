import argparse
from pathlib import Path

from ecgnet.cli import options


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet ensemble", description="Join runs into one whose model averages theirs.")
    parser.add_argument("runs", nargs="+", metavar="RUN", help="run folders or checkpoints, trained on the same split")
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="the folder of the new run")
    options.add_trust(parser)
    asked = parser.parse_args(arguments)

    from ecgnet.evaluation.ensemble import join_runs
    from ecgnet.evaluation.report import show
    from ecgnet.runs.folder import RunFolder

    show(join_runs(asked.runs, RunFolder(asked.output), asked.trust))
    print(f"Run folder: {asked.output}")
