"""The benchmarks. `python -m benchmarks [SECTION ...]` prints them.

A target is a ratio within one run, so that it depends little on the machine. Each section's
function takes its sizes as arguments, whose defaults are those of docs/performance.md.
"""
