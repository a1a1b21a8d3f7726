"""What all forms of game share: teams, names, labels, allowed actions and checks of input."""
