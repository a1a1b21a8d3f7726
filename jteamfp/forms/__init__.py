"""One folder for each form of game, with all that is special to it."""
