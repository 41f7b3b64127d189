"""`ecgnet inspect`: what a run would see, without training."""

import argparse
from pathlib import Path

from ecgnet.console import say
from ecgnet.errors import EcgnetError
from ecgnet.io.atomic import write_atomically


def main(arguments: list[str]) -> None:
    options = _parser().parse_intermixed_args(arguments)
    if stray := [word for word in options.overrides if "=" not in word and not word.startswith("~")]:
        raise EcgnetError(f"{stray[0]} is not an override. For a folder of recordings, give data=folder data.root=DIR.")

    from ecgnet.config import compose, for_training, given_keys, keys_of
    from ecgnet.inspection import text
    from ecgnet.inspection.findings import Findings
    from ecgnet.io.text import printable
    from ecgnet.training.recipe import Recipe

    config = for_training(compose(options.overrides, options.config_dir), keys_of(options.overrides))
    recipe = Recipe.of(config)
    findings = Findings.of(recipe, given_keys(config, options.overrides))
    print(text.as_json(findings) if options.format == "json" else text.as_text(findings), flush=True)
    if options.html:
        from ecgnet.inspection.page import page

        html, notes = page(findings, recipe)
        write_atomically(options.html, html)
        say("\n".join([*map(printable, notes), f"Wrote {options.html}"]))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ecgnet inspect",
        description="Show the records, patients, leads, classes and splits that a run would see, without training.",
    )
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="as for train, such as data=physionet2017")
    parser.add_argument("--html", type=Path, metavar="FILE", help="also write a page with signals of each class")
    parser.add_argument("--format", choices=["table", "json"], default="table")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="a folder with configs of your own")
    return parser
