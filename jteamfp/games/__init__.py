"""What is played: the three kinds of game, their checks and their files."""
