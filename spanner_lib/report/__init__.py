"""What is made from a result for people and other tools: HTML, CSV, GraphML, GeoJSON and JSON."""

from spanner_lib.report.curve_page import write_curve
from spanner_lib.report.exporting import export
from spanner_lib.report.page import write_report

__all__ = ["export", "write_curve", "write_report"]
