"""LaTeX, figures, and the command that repeats a row."""

import re
import shlex
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from handmade_runs import (
    NASTY,
    edit,
    program,
    text,
    write_evaluation,
    write_json,
    write_new_run,
    write_run,
    write_sweep,
)
from helpers import TINY, assert_refused, ecgnet, read_json, sweep
from hypothesis import given
from hypothesis import strategies as st

from ecgnet.comparison import figures, latex, series
from ecgnet.comparison.across import tables_of
from ecgnet.comparison.commands import command_of
from ecgnet.comparison.ranking import compare
from ecgnet.comparison.text_columns import read_text_columns
from ecgnet.metrics import class_metrics, paired
from ecgnet.runs.folder import differences


def score(run):
    return read_json(Path(run, "metrics.json"))["test"]["score"]


def test_latex_prints_names_as_they_are():
    assert latex.escape(r"a_b & 5% #{x} \input{y} ~^$") == (
        r"a\_b \& 5\% \#\{x\} \textbackslash{}input\{y\} \textasciitilde{}\textasciicircum{}\$"
    )
    assert latex.escape("é 心 a---b lr-0.1 (-0.100)") == "é {[}U+5FC3] a-{}-{}-b lr-0.1 ($-$0.100)"


@pytest.mark.slow
@pytest.mark.parametrize("columns", [[], ["--columns", "verdict,p_value,f1"]])
def test_the_latex_compiles(columns):
    pdflatex = program("pdflatex")
    every_sign = "".join(map(chr, range(32, 0x180)))
    for number, name in enumerate([NASTY, every_sign, r"\input{missing}\undefined ^^5cundefined 心"]):
        write_run(f"runs/{number}", 0.9 - number / 10, model=name, within=True)
        write_run(f"alone/{number}", 0.9, data=str(number), model="[short]*")
    write_evaluation("outside/0", "runs/0", 0.7, test="a_b & c")
    write_json("failed/status.json", state="failed", reason="line\n\\undefined ^^M\\undefined")
    Path("table.tex").write_text(text("--format", "latex", *columns), encoding="utf-8")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    command = [pdflatex, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120)
    assert result.returncode == 0, result.stdout[-1500:]
    assert Path("paper.pdf").stat().st_size > 1000
    assert Path("table.tex").read_text(encoding="utf-8").count(r"\bottomrule") == 4


@pytest.fixture
def shares():
    write_sweep("sweep", "model", "data.train_fraction", "data.fold")
    for model, skill in (("m", 0.9), ("$x_{", 0.8)):
        for fraction in (0.1, 1):
            for fold in (0, 1):
                name = f"{model[0]}-{fraction}-{fold}"
                write_new_run(f"sweep/{name}", skill - 0.2 * (fraction < 1), model=model, fraction=fraction, fold=fold)
                write_evaluation(f"outside/{name}", f"sweep/{name}", 0.6)


def test_the_figures_draw_the_runs_scores(shares):
    (table,) = tables_of(compare([Path()]))
    drawn = {name: figure.axes for name, figure, _ in figures.draw(table)}
    by_fold = np.array([[score(f"sweep/{row}-{fold}") for fold in (0, 1)] for row in ("m-1", "$-1", "m-0.1", "$-0.1")])
    means = by_fold.mean(1)
    assert [line.get_xdata()[0] for line in drawn["score"][0].lines[2::3]] == pytest.approx(means)
    assert np.array([line.get_xydata()[0] for line in drawn["cost"][0].lines[1::2]]) == pytest.approx(
        np.c_[[7] * 4, means]
    )
    folds = np.array([line.get_xdata() for line in drawn["paired_differences"][0].lines[:2]])
    assert pytest.approx(by_fold[1:] - by_fold[0]) == folds.T
    assert drawn["train_fraction"][0].lines[0].get_xydata() == pytest.approx(np.c_[[0.1, 1], means[[2, 0]]])
    stored = sum(np.array(read_json(f"sweep/m-1-{fold}/metrics.json")["test"]["confusion"]) for fold in (0, 1))
    assert [int(count.get_text()) for count in drawn["confusion_matrices"][0].texts] == stored.ravel().tolist()
    assert drawn["learning_curves"][0].lines[2].get_ydata()[-1] == pytest.approx(
        table.sections[0].rows[0].mean("val_score")
    )
    outside = (score("outside/m-1-0") + score("outside/m-1-1")) / 2
    assert drawn["tests"][0].lines[-1].get_xdata()[0] == pytest.approx(outside)


@pytest.mark.slow
def test_figures_are_written_at_column_width(shares):
    text("--figures", "paper/figures")
    names = ["score", "cost", "learning_curves", "confusion_matrices", "paired_differences", "train_fraction", "tests"]
    assert {file.stem for file in Path("paper/figures").iterdir()} == {*names, "captions"}
    for name in names:
        drawing = ElementTree.parse(f"paper/figures/{name}.svg").getroot()
        assert drawing.get("width") == "244.8pt"
        assert "$x_{" in "".join(drawing.itertext())
        assert re.search(rb"/MediaBox \[ 0 0 244.8 ", Path(f"paper/figures/{name}.pdf").read_bytes())
    assert_refused(ecgnet("compare", ".", "--figures", "sweep/sweep.json"), "is a file")


def test_a_differences_interval_leaves_out_zero_where_the_test_is_at_five_percent():
    evidence = np.random.default_rng(0).normal(0, 0.02, 500), 12, [(1e-4, 2)]
    assert paired.p_value(paired.margin(*evidence), *evidence) == pytest.approx(0.05)


def test_the_resampled_score_is_the_mean_f1_of_the_resampled_matrices():
    rng = np.random.default_rng(0)
    matrices = rng.poisson(0.4, (6, 5, 5)).astype(float)  # with missed beats, and classes that a resample lacks
    matrices[1:, 2] = matrices[1:, :, 2] = 0
    weights = class_metrics.bootstrap_weights(6, 50)
    found = paired.resampled_scores([paired.Fold(np.arange(6), [matrices])], weights, [0, 2, 3], rng)
    assert found == pytest.approx(class_metrics.mean_f1(np.tensordot(weights, matrices, 1), [0, 2, 3]))


def test_a_searched_rate_gets_a_logarithmic_axis():
    for power in range(9):
        write_run(str(power), 0.9 - power / 100, lr=10.0**-power, kind="ab"[power % 2])
    axes = {axis["title"]: axis for axis in series.parallel_axes(compare([Path()]).sections[0])}
    assert axes["lr"]["heights"] == pytest.approx(np.linspace(1, 0, 9))
    assert [text for _, text in axes["lr"]["ticks"]] == ["1e-08", "1e-06", "0.0001", "0.01", "1"]
    assert (axes["kind"]["ticks"], axes["kind"]["heights"][:2]) == ([(0, "a"), (1, "b")], [0, 1])


NAMES = st.text("ab é心'", max_size=20) | st.sampled_from(["a" * 8, "a" * 9, "a" * 16 + "b", "NA"])


@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=12), st.sampled_from(["", "1,5", 'a "b"\nc']))
def test_columns_of_names_are_read_as_they_were_written(tmp_path_factory, lines, last):
    file = tmp_path_factory.getbasetemp() / "names.csv"
    table = pd.DataFrame(lines, columns=["one", "two"]).assign(last=last)
    table.to_csv(file, lineterminator="\n")
    for name, (codes, cells) in zip(["two", "one"], read_text_columns(file, ["two", "one"]), strict=True):
        assert [cells[code] for code in codes] == table[name].tolist()
        assert len(cells) == table[name].nunique()


def commands(*folders):
    return [command_of(row) for section in compare(list(map(Path, folders))).sections for row in section.rows]


def test_a_trials_command_trains_it_alone_on_its_folds():
    write_sweep(".", "lr", "data.inner_fold", search=True)
    for inner in (0, 1):
        write_new_run(f"trial-000/{inner}", 0.8, inner_fold=inner, tested=False, lr=0.123456789)
        typed = ["sweep=search", "hydra.sweeper.n_trials=9", "data.root='a b;$c'", "lr=0.123456789"]
        write_json(f"trial-000/{inner}/command.json", overrides=[*typed, f"data.inner_fold={inner}"])
    (command,) = commands(".")
    assert shlex.split(command) == ["ecgnet", "train", "-m", *typed[2:], "test=false", "data.inner_fold=0,1"]


def test_an_older_runs_command_comes_from_its_sweep_or_is_not_known():
    write_sweep("sweep", "model", "widths", "seed", fixed=["data=x"])
    write_run("sweep/a", 0.8, model="a b", seed=3, widths=[4, None])
    write_evaluation("outside/a", "sweep/a", 0.7)
    write_run("single", 0.8)
    expected = ["ecgnet", "train", "data=x", 'model="a b"', "widths=[4,null]", "seed=3"]
    assert shlex.split(commands("sweep")[0]) == shlex.split(commands("outside")[0]) == expected
    assert commands("single") == [None]
    edit("sweep/a/config.yaml", extended_after=[2])
    assert commands("sweep") == [None]


@pytest.mark.slow
@pytest.mark.parametrize("is_older", [False, True])
def test_the_command_of_a_real_row_repeats_it(is_older):
    assert sweep("first", *TINY, "logger=none", "model.head.hidden=[3],[4]", "seed=1").code == 0
    for file in Path("first").glob("*/command.json") if is_older else ():
        file.unlink()
    row = compare([Path("first")]).sections[0].rows[0]
    assert ecgnet(*shlex.split(command_of(row))[1:], "threads=1", "logger=none", "hydra.run.dir=again").code == 0
    configs = [yaml.safe_load((run / "config.yaml").read_text()) for run in (row.runs[0].path, Path("again"))]
    assert differences(*configs) == {}
    assert score("again") == row.mean("test_score")
