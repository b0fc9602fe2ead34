"""How a take went: marks on the part, curves, and what to practise."""

from practice.report.building import build_report
from practice.report.judging.levelling import levelled
from practice.report.model import Passage, Report
from practice.report.showing.classroom import class_csv, class_html, class_table, figures_csv
from practice.report.showing.page import report_html

__all__ = [
    "Passage",
    "Report",
    "build_report",
    "class_csv",
    "class_html",
    "class_table",
    "figures_csv",
    "levelled",
    "report_html",
]
