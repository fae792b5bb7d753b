"""The report of a comparison."""

from .report import write_comparison_report

__all__ = ["write_comparison_report"]
