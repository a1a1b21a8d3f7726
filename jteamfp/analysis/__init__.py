"""Answers without simulating: gaps, equilibria, mixing, mean dynamics, and verdicts on runs."""
