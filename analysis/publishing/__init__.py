"""Turns a results folder into the files and tables of docs/measurements.md. See docs/testing.md."""
