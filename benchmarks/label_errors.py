"""How many of the examples that `ecgnet errors` suspects most have a wrong label. docs/checks.md has the commands.

For runs on PhysioNet 2017, a label is wrong if it differs from the challenge's final one. For other runs with one label
an example, --corrupt makes a share of the held-out labels wrong, which the training has then not seen.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from corrupt_labels import final_labels, scattered
from scipy.stats import binomtest
from timing import print_row

from ecgnet.datasets.physionet2017 import CLASSES
from ecgnet.review.held_out import read_held_out
from ecgnet.review.ranking import rank

RECORDS, CHECKED = 8528, 200  # With fewer folds, as many fewer are checked.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN_OR_SWEEP")
    parser.add_argument("--split", nargs="+", choices=["val", "test"], default=["val", "test"])
    parser.add_argument("--corrupt", type=float, metavar="SHARE")
    asked = parser.parse_args()
    held_out = read_held_out(asked.runs, asked.split)
    given = pd.Series(held_out.names(held_out.label), held_out.examples["id"])
    if asked.corrupt:
        truth, given = given, scattered(given, np.random.default_rng(0), asked.corrupt)
        held_out = replace(held_out, label=given.to_numpy(str)[:, None] == np.array(held_out.classes))
        checked = (given != truth).sum() // 2
    else:
        truth, checked = final_labels().map(CLASSES)[given.index], round(CHECKED * len(given) / RECORDS)
    wrong = given != truth
    print(f"{wrong.sum():,} of {len(wrong):,} labels are wrong, {wrong.mean():.1%}. Runs: {len(held_out.runs)}.\n")
    print_row("Rule", f"Wrong among the first {checked}", "95% interval", "Average precision", heading=True)
    by_share = replace(held_out, probabilities=held_out.probabilities / held_out.label.mean(0).clip(1e-9))
    rules = {"--no-balance": (held_out, False), "shares alone": (by_share, False), "--balance": (held_out, True)}
    for rule, arguments in rules.items():
        in_order = wrong[rank(*arguments)["id"]].to_numpy()
        precision = in_order.cumsum() / np.arange(1, len(in_order) + 1)
        low, high = binomtest(in_order[:checked].sum(), checked).proportion_ci()
        print_row(
            rule, f"{precision[checked - 1]:.1%}", f"{low:.0%} to {high:.0%}", f"{precision[in_order].mean():.3f}"
        )


if __name__ == "__main__":
    main()
