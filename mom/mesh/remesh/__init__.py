"""Replacing fine or sliver facets by few curved cells."""
