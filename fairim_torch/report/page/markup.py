"""Blocks as HTML. All text passes through `text` on its way in."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from fairim_torch.report.blocks import AnswerBlock, Block, Note, Table
from fairim_torch.report.formats import inert

# A second line of defence: even text that slipped through could neither run nor fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def document(
    title: str, opening: str, sections: Iterable[tuple[str, Sequence[str]]], kind: str = "report"
) -> str:
    """A whole page that needs no other file. `opening` and each section's parts are HTML."""
    body = "\n".join(
        f"<section><h2>{text(heading)}</h2>\n{''.join(parts)}</section>"
        for heading, parts in sections
        if parts
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(title)}</title>
<style>
{style_sheet("page.css")}{style_sheet("charts.css") if 'class="chart"' in body else ""}</style>
</head>
<body>
<main class="{kind}">
<header>
<h1>{text(title)}</h1>
{opening}
</header>
{body}
</main>
</body>
</html>
"""


def style_sheet(name: str) -> str:
    """One of the style sheets beside this file."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def text(words: object) -> str:
    """`words` as text in an element or a quoted attribute."""
    return escape(inert(words))


def paragraph(words: str, kind: str = "") -> str:
    """Plain `words` as a paragraph of the class `kind`."""
    return f'<p class="{kind}">{text(words)}</p>' if kind else f"<p>{text(words)}</p>"


def table(shown: Table) -> str:
    """A table that scrolls sideways where it must, and stacks its rows on a phone."""
    classes = [' class="words"' if n in shown.words else "" for n in range(len(shown.header))]
    layout = ""
    if shown.own_line is not None:
        classes[shown.own_line] = ' class="words own-line"'
        layout = f' class="stacked" style="--columns: {len(classes) - 1}"'

    def row(cells: Sequence[str], tag: str) -> str:
        parts = zip(classes, map(text, cells), strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{cell}</{tag}>' for kind, cell in parts)}</tr>"

    def heading(number: int) -> str:
        if number not in shown.headings:
            return ""
        words = text(shown.headings[number])
        return f'<tr><th class="words heading" colspan="{len(classes)}">{words}</th></tr>'

    body = "\n".join(heading(n) + row(cells, "td") for n, cells in enumerate(shown.rows))
    footer = f"<tfoot>{row(shown.footer, 'td')}</tfoot>" if shown.footer else ""
    return (
        f'<div class="scroll"><table{layout}><thead>{row(shown.header, "th")}</thead>\n'
        f"<tbody>{body}</tbody>{footer}</table></div>"
    )


def answer(shown: AnswerBlock) -> str:
    """The answer's lines as a list of terms."""
    lines = (
        f"<dt>{text(label)}</dt><dd>{text(words)}</dd>" for label, words in shown.lines.items()
    )
    return f'<dl class="answer">{"".join(lines)}</dl>'


def blocks(shown: Iterable[Block]) -> str:
    """A summary's blocks, one after another."""
    return "\n".join(filter(None, map(_block, shown)))


def _block(block: Block) -> str:
    match block:
        case Table():
            return table(block)
        case AnswerBlock():
            return answer(block)
        case Note(kind="gap"):
            return ""
        case Note(kind="warning"):
            return paragraph(f"Warning: {block.text}", block.kind)
    return paragraph(block.text, block.kind)
