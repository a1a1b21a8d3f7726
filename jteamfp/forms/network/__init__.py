"""`NetworkGame`: a sum of small factors, with beliefs that are only local."""
