"""Reports as one HTML page, with no script and nothing to fetch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgnet import __version__
from ecgnet.console import clock
from ecgnet.holter import chart, strips, text
from ecgnet.holter.findings import findings
from ecgnet.holter.report import Analysis, Report
from ecgnet.io.pages import templates_of


@dataclass(frozen=True)
class Section:
    """All that the page shows of one file, so that the file need not stay open. One that failed has only a report."""

    report: Report
    overview: chart.Chart | None = None
    examples: list[strips.Strip] = field(default_factory=list)


def section(analysis: Analysis) -> Section:
    """Reads the strips of a report's findings."""
    overview = chart.chart(analysis) if analysis.report.analysed_s else None
    examples = [strips.strip(analysis, finding) for finding in findings(analysis.report, analysis.beats)]
    return Section(analysis.report, overview, examples)


def page(sections: Sequence[Section]) -> str:
    """The whole page."""
    environment = templates_of("ecgnet.holter")
    names = {"version": __version__, "clock": clock, "text": text, "paper": strips, "layout": chart}
    return environment.get_template("report.html").render(sections=sections, **names)
