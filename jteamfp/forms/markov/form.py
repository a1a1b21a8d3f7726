"""How a `MarkovGame` answers the seam."""

from collections.abc import Mapping, Sequence

import numpy as np
from jax import Array

from jteamfp.forms.markov import answers
from jteamfp.forms.markov.accelerator import WideMarkovLoop
from jteamfp.forms.markov.evidence import MarkovEvidence
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.loop import MarkovLoop
from jteamfp.forms.markov.results import markov_play
from jteamfp.forms.markov.stored import STORED
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form, Play
from jteamfp.seam.loop import Loops


class MarkovForm(Form[MarkovGame]):
    """The form of a `MarkovGame`."""

    kind = "markov"
    game_type = MarkovGame
    stored = STORED

    step_name = "episode"

    @property
    def launches(self) -> int:
        return 15 * self.game.horizon

    def loops(self, *learner_sets: Learners) -> Loops:
        loop, *_ = (MarkovLoop.of(self.game, learners) for learners in learner_sets)
        wide = WideMarkovLoop.of(self.game, learner_sets[0])
        return Loops(loop, wide)

    def score(self, strategies: Sequence[AnyArray]) -> tuple[AnyArray, AnyArray, AnyArray]:
        return answers.score(self.game, strategies)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        return answers.payoffs(self.game, strategies)

    def equilibrium(self) -> list[np.ndarray]:
        return answers.equilibrium(self.game)

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
        return answers.rest_point(self.game, chains)

    def evidence(self, strategies: Sequence[np.ndarray]) -> MarkovEvidence:
        return MarkovEvidence(self.game, strategies)

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        return Play(*markov_play(self.game, results))
