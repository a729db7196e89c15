"""Figures: what each one shows (sweeps, curves), apart from how it is drawn (draw)."""
