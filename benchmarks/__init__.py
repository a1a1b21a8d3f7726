"""Benchmarks. Targets are ratios within one run; `python -m benchmarks [SECTION ...]` prints them."""
