"""Turns a results folder into statistics, verdicts, figures and a report. See docs/results.md."""
