"""A toy form of game, made as docs/architecture.md says: all that matters is who turns out."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from jteamfp.forms.plain.form import PlainForm
from jteamfp.games.base import Game
from jteamfp.games.checks import as_table
from jteamfp.games.names import checked_names
from jteamfp.numerics.pytree import pytree
from jteamfp.seam.features import Features
from jteamfp.seam.form import StoredForm

HOME = "tests.support.turnout:TurnoutForm"


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class TurnoutGame(Game):
    """Team 0 wins `x @ stakes @ y`, where x and y hold each team's turnout and its square."""

    stakes: np.ndarray

    @classmethod
    def of(cls, actions, stakes, team_names=None, agent_names=None, action_names=None):
        actions = tuple(tuple(team) for team in actions)
        stakes = as_table(stakes, (2, 2), "stakes", "team 0's features, then team 1's")
        names = checked_names(actions, team_names, agent_names, action_names)
        return cls(actions=actions, stakes=stakes, **names)

    @property
    def zero_sum(self):
        return True


@dataclass(frozen=True)
class Turnout(Features):
    @property
    def width(self):
        return 2

    def of(self, choices):
        share = (choices > 0).mean()
        return jnp.stack([share, share**2])


def write(game, encode):
    return {"stakes": encode(game.stakes)}


def read(document, decode, **names):
    return TurnoutGame.of(document["actions"], decode(document["stakes"]), **names)


class TurnoutForm(PlainForm[TurnoutGame]):
    kind = "turnout"
    game_type = TurnoutGame
    stored = StoredForm(write=write, read=read, keys=["stakes"])

    @property
    def features(self):
        return [Turnout(team) for team in self.teams]

    def tables(self):
        return {(0, 1): self.game.stakes, (1, 0): -self.game.stakes.T}


def turnout(seed=0):
    stakes = np.random.default_rng(seed).uniform(-1, 1, (2, 2))
    return TurnoutGame.of([[2, 3], [2, 2, 2]], stakes)
