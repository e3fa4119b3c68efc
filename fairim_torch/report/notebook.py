"""The summary as HTML for a notebook's cell."""

from fairim_torch.records import OutcomeRecord
from fairim_torch.report.page import markup
from fairim_torch.report.summary import summary

# Colours are left to the notebook, whose theme may be dark.
_STYLE = (
    ".fairim p{margin:.35em 0;max-width:50em}.fairim .title{font-weight:bold}"
    ".fairim .detail{opacity:.7}.fairim .item{margin-left:1.5em}"
    ".fairim .warning{border-left:3px solid #e69f00;padding-left:.5em}"
    ".fairim .scroll{overflow-x:auto}.fairim table{margin:.7em 0;table-layout:auto}"
    ".fairim td,.fairim th{text-align:right}.fairim table .words{text-align:left}"
    ".fairim tfoot,.fairim dt{font-weight:bold}"
    ".fairim dl{display:grid;grid-template-columns:auto 1fr;gap:.3em 1em;max-width:50em}"
    ".fairim dl>dt,.fairim dl>dd{float:none;width:auto;margin:0}"
)


def notebook_html(outcome: OutcomeRecord) -> str:
    """What the terminal shows, with a style that stays inside the cell."""
    # The classes tell MathJax 2 and 3 to leave a name such as $x$ alone.
    return (
        f'<div class="fairim tex2jax_ignore mathjax_ignore"><style>{_STYLE}</style>\n'
        f"{markup.blocks(summary(outcome))}</div>"
    )
