"""A Holter report: the rhythm and the beats of a long recording, put together. `docs/report.md` describes it."""

from ecgnet.holter.report import Analysis, Holter, Report

__all__ = ["Analysis", "Holter", "Report"]
