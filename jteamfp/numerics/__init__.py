"""Arithmetic that knows no game: random draws, indexing, averages, Newton's method, fusing."""
