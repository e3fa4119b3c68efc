"""Outcomes for readers: the terminal's text, the files, the report and the charts.

The page uses only the names below, so that it says and draws what the report does.
"""

from fairim_torch.report.files import check_folder, file_names, write_outcome
from fairim_torch.report.formats import amount, chance, inert, money, percent
from fairim_torch.report.goals import goal_name, least_reached, unmet
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.outcome_charts import group_bars, histogram_chart, trade_off
from fairim_torch.report.page.document import report_page
from fairim_torch.report.page.funder import funder_page
from fairim_torch.report.page.people_picture import LOOKS, people_picture
from fairim_torch.report.page.svg_charts import chart_html, chart_styles
from fairim_torch.report.person_names import person_labels
from fairim_torch.report.progress_bars import TerminalProgress, progress_bar
from fairim_torch.report.sheets import guarded
from fairim_torch.report.spread import often_missed, one_campaign, spread_notes
from fairim_torch.report.terminal import print_outcome, render
from fairim_torch.report.workbook import workbook

__all__ = [
    "LOOKS",
    "GroupNames",
    "TerminalProgress",
    "amount",
    "chance",
    "chart_html",
    "chart_styles",
    "check_folder",
    "file_names",
    "funder_page",
    "goal_name",
    "group_bars",
    "guarded",
    "histogram_chart",
    "inert",
    "least_reached",
    "money",
    "often_missed",
    "one_campaign",
    "people_picture",
    "percent",
    "person_labels",
    "print_outcome",
    "progress_bar",
    "render",
    "report_page",
    "spread_notes",
    "trade_off",
    "unmet",
    "workbook",
    "write_outcome",
]
