"""Blocks as HTML. All text passes through `text` on its way in."""

from collections.abc import Iterable, Sequence
from html import escape

from fairim_torch.report.blocks import Block, Note, Table
from fairim_torch.report.formats import inert


def text(words: object) -> str:
    """`words` as text in an element or a quoted attribute."""
    return escape(inert(words))


def paragraph(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{text(words)}</p>' if kind else f"<p>{text(words)}</p>"


def table(shown: Table) -> str:
    classes = [' class="words"' if n in shown.words else "" for n in range(len(shown.header))]
    layout = ""
    if shown.own_line is not None:
        classes[shown.own_line] = ' class="words own-line"'
        layout = f' class="stacked" style="--columns: {len(classes) - 1}"'

    def row(cells: Sequence[str], tag: str) -> str:
        parts = zip(classes, map(text, cells), strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{cell}</{tag}>' for kind, cell in parts)}</tr>"

    body = "\n".join(row(cells, "td") for cells in shown.rows)
    footer = f"<tfoot>{row(shown.footer, 'td')}</tfoot>" if shown.footer else ""
    return (
        f'<div class="scroll"><table{layout}><thead>{row(shown.header, "th")}</thead>\n'
        f"<tbody>{body}</tbody>{footer}</table></div>"
    )


def blocks(shown: Iterable[Block]) -> str:
    return "\n".join(
        table(block) if isinstance(block, Table) else _note(block)
        for block in shown
        if isinstance(block, Table) or block.kind != "gap"
    )


def _note(note: Note) -> str:
    return paragraph(f"Warning: {note.text}" if note.kind == "warning" else note.text, note.kind)
