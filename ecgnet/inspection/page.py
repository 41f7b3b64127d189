"""The findings and a few signals of each class, as one HTML page that needs no network."""

from dataclasses import dataclass

from ecgnet import __version__
from ecgnet.errors import some
from ecgnet.inspection import panels, text
from ecgnet.inspection.findings import REFUSAL, Findings
from ecgnet.inspection.stages import Sampler, Stages
from ecgnet.io.pages import templates_of
from ecgnet.training.overview import duration
from ecgnet.training.recipe import Recipe

_MOST_EXAMPLES, _MOST_OF_A_CLASS = 75, 3
_MOST_LISTED = 100
_NARROW_S = 5  # The stages of a window up to this long lie side by side, as do those of many leads.


@dataclass(frozen=True)
class Card:
    """One example on the page."""

    id: str
    label: str
    window: str
    panels: list[panels.Panel]
    side_by_side: bool


def page(findings: Findings, recipe: Recipe) -> tuple[str, list[str]]:
    """The page, and notes on what could not be drawn."""
    sampler, classes = Sampler(recipe, findings.corpus), findings.corpus.classes
    for_a_class = max(1, min(_MOST_OF_A_CLASS, _MOST_EXAMPLES // len(classes)))
    cards = {
        name: [_card(stages, findings, recipe) for stages in sampler.of_class(name, for_a_class)]
        for name in classes[:_MOST_EXAMPLES]
    }
    notes = list(dict.fromkeys(sampler.notes))
    if undrawn := classes[_MOST_EXAMPLES:]:
        notes.append(f"No signals are drawn of {some(undrawn)}. Choose fewer classes with data.classes.")
    environment = templates_of("ecgnet.inspection", "ecgnet.review")
    environment.filters |= {"count_of": "{:,}".format, "first_names": lambda names: some(names, _MOST_LISTED)}
    html = environment.get_template("inspect.html").render(
        version=__version__,
        findings=findings,
        facts=text.facts(findings),
        size_rows=text.size_rows(findings),
        class_rows=text.class_rows(findings),
        duplicates=[text.describe_duplicate(duplicate) for duplicate in findings.duplicates[:_MOST_LISTED]],
        refusal=REFUSAL,
        notes=notes,
        split=sampler.split,
        choices=recipe.config.choices,
        cards=cards,
        band=panels.BAND,
    )
    return html, notes


def _card(stages: Stages, findings: Findings, recipe: Recipe) -> Card:
    leads, samples = stages.preprocessed.shape
    seconds, unit = samples / findings.corpus.store.fs, "mV" if recipe.preprocess.scale == "millivolts" else ""
    window = f"A window of {duration(seconds)}"
    window += f" from {duration(stages.start_s)}" if stages.start_s >= 0 else " that begins before the record"
    if seconds > panels.LONGEST_S:
        window += f", of which the lines show the first {panels.LONGEST_S} s"
    drawn = panels.panels_of(stages, findings.corpus, findings.overview.leads, unit)
    return Card(stages.id, stages.label, window, drawn, seconds <= _NARROW_S or leads > 3)
