"""`ecgnet errors`: the examples whose labels are most suspect."""

import argparse
from pathlib import Path

from ecgnet.cli.options import add_trust
from ecgnet.console import say
from ecgnet.errors import EcgnetError
from ecgnet.io.atomic import write_atomically

_IN_TABLE, _ON_PAGE = 20, 50


def main(arguments: list[str]) -> None:
    options = _parser().parse_args(arguments)
    if options.top is not None and options.top < 1:
        raise EcgnetError(f"--top {options.top} lists nothing. Give 1 or more.")
    if options.data_root and not options.data_root.is_dir():
        raise EcgnetError(f"--data-root {options.data_root} is not a folder. Give the one that holds the run's data.")

    from ecgnet.review import text
    from ecgnet.review.held_out import read_held_out
    from ecgnet.review.ranking import needs_balance, rank

    held_out = read_held_out(options.folders, ["val", "test"] if options.split == "both" else [options.split])
    balance = needs_balance(held_out) if options.balance is None else options.balance
    ranked, remarks = rank(held_out, balance), text.remarks(held_out, balance)
    if options.format == "table":
        print(text.as_table(held_out, ranked[: options.top or _IN_TABLE]), *remarks, sep="\n")
    else:
        print((text.as_json if options.format == "json" else text.as_csv)(ranked[: options.top]))
        say("\n".join(remarks))
    if options.html:
        from ecgnet.review.page import page

        data_root = str(options.data_root) if options.data_root else None
        html, notes = page(held_out, ranked, options.top or _ON_PAGE, remarks, data_root, options.trust)
        write_atomically(options.html, html)
        say("\n".join([*notes, f"Wrote {options.html}"]))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ecgnet errors",
        description="List the examples whose labels are most suspect, judged by the runs that held them out.",
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="RUN_OR_SWEEP")
    parser.add_argument("--html", type=Path, metavar="FILE", help="also write a page that draws them on ECG paper")
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument(
        "--split", choices=["both", "val", "test"], default="both", help="which predictions to use; both by default"
    )
    parser.add_argument(
        "--top",
        type=int,
        metavar="N",
        help=f"how many; by default {_IN_TABLE} in the table, {_ON_PAGE} on the page, and all in CSV and JSON",
    )
    parser.add_argument(
        "--balance",
        action=argparse.BooleanOptionalAction,
        help="give more weight to rare classes; the default unless the training oversampled them",
    )
    parser.add_argument("--data-root", type=Path, metavar="DIR", help="where the page finds data that has moved")
    add_trust(parser)
    return parser
