"""This checkout beside an earlier commit, for every form of game and every rule."""
