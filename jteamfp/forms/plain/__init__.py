"""The untuned form, which runs and solves any repeated game from its features alone."""
