"""Reads the raw files of a results folder, and names the place of whatever is wrong in them."""
