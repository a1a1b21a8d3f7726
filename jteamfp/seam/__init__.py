"""The protocol between the forms of game and the code that runs and solves them."""
