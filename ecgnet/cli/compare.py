import argparse
from pathlib import Path

from ecgnet.console import say
from ecgnet.errors import some
from ecgnet.io.atomic import write_atomically


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("ecgnet compare", description="Compare the runs below some folders.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    parser.add_argument("--format", choices=["table", "markdown", "latex", "csv", "json"], default="table")
    parser.add_argument(
        "--split", choices=["test", "val"], help="val reads no test score; it is the default for untested runs"
    )
    parser.add_argument(
        "--columns",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="A,B",
        help="the figures or settings to show, such as test_score,accuracy,sensitivity,f1_V,optimizer.lr",
    )
    parser.add_argument("--html", type=Path, metavar="FILE", help="also write a page to explore, as one offline file")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also write figures for a paper, as SVG and PDF")
    parser.add_argument("--ensemble", action="store_true", help="also score the mean of each row's seeds")
    options = parser.parse_args(arguments)

    from ecgnet.comparison import ranking, tables

    comparison = ranking.compare(options.folders, options.ensemble, options.split)
    print(tables.render(comparison, options.format, options.columns), flush=True)
    if options.format in ("csv", "json"):
        for note in tables.all_notes(comparison):
            say(note)
    elif options.format == "latex":  # There they are comments, which are easy to miss.
        for remark in tables.remarks(comparison):
            say(remark)
    if options.html:
        from ecgnet.comparison.page import page

        write_atomically(options.html, page(comparison, options.columns))
        say(f"Wrote {options.html}")
    if options.figures:
        from ecgnet.comparison.figures import write_figures

        names = write_figures(comparison, options.figures)
        say(f"Wrote {some(names, 8)} to {options.figures}, as SVG and PDF. captions.txt says what they show.")
