"""The paper's experiments, on seeded games of our own: the paper prints no payoff tables.

Each experiment is a module with two functions. `run(size, seed)` returns its results by name, and
`draw(results)` returns their figure. The only result of an experiment has the empty name.
"""
