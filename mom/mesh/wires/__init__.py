"""Thin wires, which are solved as strips four radii wide."""
