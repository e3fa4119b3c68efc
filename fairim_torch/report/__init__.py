"""Outcomes for readers: the terminal table, the files, the page and the plots."""

from fairim_torch.report.files import check_folder, write_outcome
from fairim_torch.report.progress_bars import TerminalProgress
from fairim_torch.report.terminal import print_outcome, render

__all__ = [
    "TerminalProgress",
    "check_folder",
    "print_outcome",
    "render",
    "write_outcome",
]
