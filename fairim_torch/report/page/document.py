"""The page from top to bottom."""

from pathlib import Path

from fairim_torch.records import ComparisonRecord, OutcomeRecord
from fairim_torch.report import facts, headline, sentences
from fairim_torch.report.assumptions import PERSONAL_DATA, assumptions, repeat_command
from fairim_torch.report.page.markup import answer, paragraph, text
from fairim_torch.report.page.sections import sections
from fairim_torch.report.page.svg_charts import chart_styles
from fairim_torch.report.summary import method_notes

# A second line of defence: even text that slipped through could neither run nor fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def report_page(outcome: OutcomeRecord) -> str:
    title = text(headline.title(outcome))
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
    body = "\n".join(
        f"<section><h2>{heading}</h2>\n{''.join(html)}</section>" for heading, html in parts if html
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>
{Path(__file__).with_name("page.css").read_text(encoding="utf-8")}{chart_styles()}</style>
</head>
<body>
<main>
<header>
<h1>{title}</h1>
{answer(headline.answer(outcome))}
{"".join(about)}
</header>
{body}
</main>
</body>
</html>
"""
