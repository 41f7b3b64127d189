"""Writes the leaderboard's tables into the docs, from the result files in benchmarks/results.

A page asks for a table with a pair of comments: `<!-- leaderboard NAME -->` and `<!-- end -->`. With the word `short`
after the name, the table has fewer columns.
"""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any

from ecgnet.comparison.caveats import caveats
from ecgnet.comparison.ranking import Row, compare
from ecgnet.comparison.tables import records, remarks
from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import RunFolder, without_nan

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results"
PAGES = (ROOT / "README.md", ROOT / "docs" / "results.md")
TABLE = re.compile(r"(<!-- leaderboard (\w+)( short)? -->\n).*?(<!-- end -->)", re.DOTALL)
STORED = (
    *("section", "protocol", "within_patient", "rank", "settings", "folds", "seeds", "val_score", "val_score_sd"),
    *("test_score", "test_score_sd", "pooled_score", "interval", "ensemble_score", "f1", "parameters", "training_s"),
    *("examples_per_s", "difference", "p_value", "verdict"),
)
SHORT_COLUMNS = ("Run", "Test score", "Parameters", "Training, min")


def result_of(folders: list[Path], named_by: list[str]) -> dict[str, Any]:
    """What `ecgnet compare` finds in the folders, with each run's score and machine in place of its path."""
    comparison = compare(folders)
    if len(comparison.sections) != 1 or comparison.problems:
        found = [section.title for section in comparison.sections] + remarks(comparison)
        raise EcgnetError(f"A table takes finished runs on the same data and folds. Found: {' | '.join(found)}")
    section = comparison.sections[0]
    if section.split != "test" or any(row.lacks for row in section.rows):
        raise EcgnetError(f"A table takes tested runs of the same folds and seeds. {' '.join(caveats(section))}")
    stored = [*STORED, section.task.class_figure]
    rows = [
        {key: record[key] for key in stored} | {"settings": _settings(row, named_by), "runs": _runs(row)}
        for record, row in zip(records(comparison), section.rows, strict=True)
    ]
    return without_nan({"format_version": 1, "title": section.title, "scored": section.scored, "rows": rows})


def _settings(row: Row, keys: list[str]) -> dict[str, Any]:
    settings = row.runs[0].settings
    found = {key: settings.get(f"choices.{key}", settings.get(key)) for key in keys}
    return {key: "null" if value is None else value for key, value in found.items()}


def _runs(row: Row) -> list[dict[str, Any]]:
    runs = []
    for run in sorted(row.runs, key=lambda run: (run.fold, run.seed)):
        metrics = RunFolder(run.path).read("metrics.json")
        machine = {"hardware": metrics["hardware"], "torch": metrics["versions"]["torch"]}
        runs.append({"fold": run.fold, "seed": run.seed, **run.figures, **machine})
    return runs


def table(result: dict[str, Any], short: bool = False) -> str:
    """A result file as Markdown. Without validation scores there is no leader, and so no verdict."""
    is_ranked = all(row["val_score"] is not None for row in result["rows"])
    rows = [_cells(row, result["scored"], is_ranked and len(result["rows"]) > 1) for row in result["rows"]]
    headings = [heading for heading in rows[0] if not short or heading in SHORT_COLUMNS]
    lines = [headings, ["---"] * len(headings), *([row[heading] for heading in headings] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _cells(row: dict[str, Any], scored: list[str], is_ranked: bool) -> dict[str, str]:
    spread = "" if row["test_score_sd"] is None else f" ±{row['test_score_sd']:.3f}"
    measure, by_class = ("AUROC", row["auroc"]) if "auroc" in row else ("F1", row["f1"])
    return {
        "Run": " ".join(f"`{key}={value}`" for key, value in row["settings"].items()),
        **({"Validation": f"{row['val_score']:.3f}"} if is_ranked else {}),
        "Test score": f"**{row['test_score']:.3f}**{spread}",
        "95% interval": "{:.3f} to {:.3f}".format(*row["interval"]),
        **{f"{measure} {name}": f"{by_class[name]:.3f}" for name in scored},
        **({"Against the leader": row["verdict"]} if is_ranked else {}),
        "Parameters": f"{row['parameters']:,}",
        "Training, min": f"{row['training_s'] / 60:.1f}",
        "Examples/s": f"{row['examples_per_s']:,.0f}",
    }


def with_tables(page: str) -> str:
    """A page's text with each of its tables written anew."""

    def written(found: re.Match[str]) -> str:
        if not (file := RESULTS / f"{found[2]}.json").is_file():
            sys.exit(f"Error: A page asks for {file}, which does not exist. Store it with --record {found[2]} DIR.")
        result = json.loads(file.read_text(encoding="utf-8"))
        return f"{found[1]}\n{table(result, short=bool(found[3]))}\n{found[4]}"

    return TABLE.sub(written, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", nargs="+", metavar=("NAME", "DIR"), help="first store the runs below DIR as NAME")
    parser.add_argument("--by", nargs="+", default=["model"], metavar="KEY", help="the settings that name a row")
    options = parser.parse_args()
    if options.record:
        name, *folders = options.record
        try:
            result = result_of([Path(folder) for folder in folders], options.by)
        except EcgnetError as error:
            sys.exit(f"Error: {error}")
        (RESULTS / f"{name}.json").write_text(json.dumps(result, indent=1) + "\n", encoding="utf-8")
        print(table(result))
    for page in PAGES:
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
