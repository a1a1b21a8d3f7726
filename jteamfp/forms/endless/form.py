"""How a `MarkovGame` with no last stage answers the seam."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from jteamfp.forms.endless.accelerator import WideEndlessLoop
from jteamfp.forms.endless.equilibrium import equilibrium
from jteamfp.forms.endless.evidence import EndlessEvidence
from jteamfp.forms.endless.limit import rest_point
from jteamfp.forms.endless.loop import EndlessLoop
from jteamfp.forms.endless.values import evaluate
from jteamfp.forms.markov.form import MarkovForm
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.state import check_state_size
from jteamfp.forms.markov.stored import STORED_WITHOUT_HORIZON
from jteamfp.games.checks import given_shape
from jteamfp.games.labels import Labels, given_axes, state_labels
from jteamfp.games.strategies import HAS_A_STAGE_AXIS
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Loops

_LAUNCHES = 20  # in one stage, roughly, as the GPU's compiler counts them


class EndlessForm(MarkovForm):
    """The form of a `MarkovGame` whose horizon is None. A strategy is `[state, joint action]`."""

    kind = "endless"
    stored = STORED_WITHOUT_HORIZON
    step_name = "stage"
    stage_dims = ("state",)
    evaluate = staticmethod(evaluate)

    @classmethod
    def answers_for(cls, game: object) -> bool:
        return isinstance(game, MarkovGame) and game.horizon is None

    # The shape of play

    @property
    def stage_shape(self) -> tuple[int, ...]:
        return (len(self.game.state_names),)

    @property
    def stage_axes(self) -> Sequence[Labels]:
        return [state_labels(self.game.state_names)]

    def as_strategy(self, team: int, given: object, what: str) -> AnyArray:
        shape = given_shape(given)
        is_titled_so = "stage" in [axis.title for axis in given_axes(given)]
        if is_titled_so or shape[1:] == (*self.stage_shape, self.widths[team]):
            raise ValueError(f"{what} {HAS_A_STAGE_AXIS}")
        return super().as_strategy(team, given, what)

    # Theory

    @property
    def beyond_theorem(self) -> str:
        return "the paper has no theorem for a Markov game with no last stage"

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        for learners in learner_sets:
            check_state_size(self.game, learners)
        return Loops(cpu=EndlessLoop(self.teams), accelerator=WideEndlessLoop(self.teams))

    @property
    def launches(self) -> int:
        return _LAUNCHES

    # Exact answers

    def equilibrium(self) -> list[np.ndarray]:
        return equilibrium(self.game)

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
        return rest_point(self.game, chains)

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[Array], Array]:
        return rest_point(self.game, chains, guess)

    def evidence(self, strategies: Sequence[np.ndarray]) -> EndlessEvidence:
        return EndlessEvidence(self, strategies)

    # Words

    def outline(self) -> list[str]:
        (states,) = self.stage_shape
        return [f"Markov game: {states} states, no last stage, discount {self.game.discount:g}"]

    def stage_game_name(self, index: tuple[int, ...]) -> str:
        (state,) = index
        return self.game.state_names[state]
