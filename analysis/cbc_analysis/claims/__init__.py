"""Judges the papers' claims part by part, from valid runs alone. See docs/claims.md."""
