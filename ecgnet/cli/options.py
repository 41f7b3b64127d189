"""The options that `predict` and `explain` share."""

import argparse


def rate(text: str) -> float:
    if not (hertz := float(text)) > 0:
        raise ValueError(text)
    return hertz


def add_trust(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trust", action="store_true", help="load the run's own classes, which runs their code")


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--run", default="bundled", help="a run folder, a checkpoint, bundled (the default) or bundled_beats"
    )
    parser.add_argument("--fs", type=rate, metavar="HZ", help="the sampling rate, for files that do not state it")
    parser.add_argument("--lead", action="append", metavar="NAME", help="repeat it for a model of several leads")
    add_trust(parser)


def add_ecg_check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ecg-check",
        action=argparse.BooleanOptionalAction,
        help="refuse what is not an ECG; the default, except for a rhythm model trained on your own recordings",
    )


def add_units(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--units", help="mV, uV or V, for a model that reads millivolts and files that do not say")
