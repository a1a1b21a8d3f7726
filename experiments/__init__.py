"""The paper's experiments, on seeded games of our own: the paper prints no payoff tables.

Each module has `run(size, seed)`, which gives results by name, and `draw(results)`, which gives a figure.
"""
