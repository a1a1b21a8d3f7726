"""Discounted Markov games with no last stage, built on the parts of `forms/markov`."""
