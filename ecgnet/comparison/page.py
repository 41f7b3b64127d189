"""A comparison as one HTML page, with no script and nothing to fetch."""

import base64
from html import escape

import numpy as np

from ecgnet.comparison import tables
from ecgnet.comparison.charts import charts
from ecgnet.comparison.ranking import Comparison, Row, Section
from ecgnet.evaluation.figures import as_png

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; max-width: 84rem; padding: 0 1rem; color: #1c2430 }
h2 { font-size: 1.15rem; margin-top: 2.5rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; text-align: right }
img { max-width: 100% }
.scroll { overflow-x: auto }
.ranking { width: 100%; font-size: 14px }
.ranking tr { border-bottom: 1px solid #d8dee6 }
.ranking td { white-space: nowrap }
.ranking :is(td, th):is(:nth-child(2), :nth-child(7)) { text-align: left; white-space: normal }
.matrices { display: flex; flex-wrap: wrap; gap: 1.5rem 2.5rem; align-items: end }
.matrices table { font-size: 13px }
caption { text-align: left; overflow-wrap: anywhere; padding-bottom: .3rem }
.warning { background: #fff3d6; padding: .5rem .8rem }
"""


def page(comparison: Comparison) -> str:
    remarks = "".join(f"<li>{escape(remark)}</li>" for remark in tables.remarks(comparison))
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>ecgnet comparison</title><style>{_STYLE}</style><h1>Comparison</h1><p>{escape(tables.READING)}</p>"
        + "".join(map(_section, comparison.sections))
        + (f"<h2>Not ranked</h2><ul>{remarks}</ul>" if remarks else "")
        + "</html>\n"
    )


def _section(section: Section) -> str:
    rows = tables.cells(section)
    head = "".join(f"<th>{escape(heading)}</th>" for heading in rows[0])
    body = "".join(f"<tr>{''.join(f'<td>{escape(text)}</td>' for text in row.values())}</tr>" for row in rows)
    image = base64.b64encode(as_png(charts(section), dpi=110)).decode()
    if section.multi_label:
        details, table = (
            "<h3>Each class</h3><p>The counts are at the fitted thresholds, as means over seeds.</p>",
            _labels,
        )
    else:
        details, table = "<h3>Confusion matrices</h3><p>Rows are true classes, and columns predictions.</p>", _matrix
    matrices = "".join(table(rank, row, section) for rank, row in enumerate(section.rows, 1))
    return (
        f"<h2>{escape(section.title)}</h2>"
        + f'<p class="warning">{tables.WITHIN_PATIENT}</p>' * section.within_patient
        + f'<div class="scroll"><table class="ranking"><tr>{head}</tr>{body}</table></div>'
        f'<p><img alt="Test score against cost, and learning curves" src="data:image/png;base64,{image}"></p>'
        f'{details}<div class="matrices">{matrices}</div>'
    )


def _matrix(rank: int, row: Row, section: Section) -> str:
    names = [*section.classes, *["no beat"] * bool(row.matrix[-1].any() or row.matrix[:, -1].any())]
    lines = ["<td></td>" + "".join(f"<th>{escape(name)}</th>" for name in names)]
    for name, counts in zip(names, row.matrix[:, : len(names)], strict=False):
        shades = 0.6 * counts / max(counts.sum(), 1)
        cells = (
            f'<td style="background:rgba(40,120,220,{s:.2f})">{n:,.0f}</td>'
            for n, s in zip(counts, shades, strict=True)
        )
        lines.append(f"<th>{escape(name)}</th>{''.join(cells)}")
    return _captioned(rank, row, lines)


def _labels(rank: int, row: Row, section: Section) -> str:
    assert row.auroc is not None
    lines = ["<td></td><th>AUROC</th><th>Found</th><th>Missed</th><th>False alarms</th>"]
    for name, auroc, matrix in zip(section.classes, row.auroc, row.matrix, strict=True):
        counts = "".join(f"<td>{count:,.0f}</td>" for count in (matrix[1, 1], matrix[1, 0], matrix[0, 1]))
        lines.append(f"<th>{escape(name)}</th><td>{f'{auroc:.3f}' if np.isfinite(auroc) else 'n/a'}</td>{counts}")
    return _captioned(rank, row, lines)


def _captioned(rank: int, row: Row, lines: list[str]) -> str:
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption><b>{rank}</b> {escape(row.name)}</caption>{body}</table>"
