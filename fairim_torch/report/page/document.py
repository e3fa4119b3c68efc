"""The page from top to bottom."""

from fairim_torch.records import ComparisonRecord, OutcomeRecord
from fairim_torch.report import facts, headline, sentences
from fairim_torch.report.assumptions import PERSONAL_DATA, assumptions, repeat_command
from fairim_torch.report.page.markup import answer, document, paragraph, text
from fairim_torch.report.page.sections import sections
from fairim_torch.report.summary import method_notes


def report_page(outcome: OutcomeRecord) -> str:
    """report.html: the answer, its figures, the seeds, the assumptions and the method."""
    about = [paragraph(facts.network_line(outcome), "detail")]
    if isinstance(outcome, ComparisonRecord):
        about.insert(0, paragraph(sentences.set_meanings(outcome.results), "detail"))
    if note := facts.generated_note(outcome):
        about.append(paragraph(note, "detail"))
    about += [paragraph(f"Warning: {words}", "warning") for words in facts.all_warnings(outcome)]

    points = "".join(f"<li>{text(point)}</li>" for point in (*assumptions(outcome), PERSONAL_DATA))
    method = [paragraph(note) for note in method_notes(outcome)]
    versions = ", ".join(
        f"{name} {number}" for name, number in outcome.versions.items() if number != "not installed"
    )
    parts = [
        *sections(outcome),
        ("What this assumes", [f"<ul>{points}</ul>"]),
        ("Method", method),
        (
            "To repeat this run",
            [f"<pre>{text(repeat_command(outcome))}</pre>", paragraph(versions, "detail")],
        ),
    ]
    opening = answer(headline.answer(outcome)) + "".join(about)
    return document(headline.title(outcome), opening, parts)
