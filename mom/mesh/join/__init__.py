"""Uniting the parts of a mesh that meet, cross or overlap without sharing edges."""
