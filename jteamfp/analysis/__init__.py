"""Exact answers, which know no results or files: gaps, equilibria, mixing and mean dynamics."""
