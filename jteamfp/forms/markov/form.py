"""How a `MarkovGame` with a horizon answers the seam. `forms/endless` changes what it must."""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar, NoReturn

import jax
import numpy as np
from jax import Array

from jteamfp.forms.markov import induction
from jteamfp.forms.markov.accelerator import WideMarkovLoop
from jteamfp.forms.markov.equilibrium import equilibrium
from jteamfp.forms.markov.evidence import MarkovEvidence
from jteamfp.forms.markov.game import MarkovGame, zero_sum_witness
from jteamfp.forms.markov.induction import Evaluate, Model
from jteamfp.forms.markov.limit import rest_point
from jteamfp.forms.markov.loop import MarkovLoop
from jteamfp.forms.markov.state import check_state_size
from jteamfp.forms.markov.stored import STORED
from jteamfp.games.allowed import Allowed
from jteamfp.games.escaping import storable
from jteamfp.games.labels import Labels
from jteamfp.games.strategies import markov_stage_axes
from jteamfp.learning.episodic import q_update_of
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import in_float64, precisely
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form, Gaps, Play
from jteamfp.seam.loop import Loops
from jteamfp.seam.results import joint_play

_LAUNCHES_PER_STAGE = 15  # roughly, as the GPU's compiler counts them


class MarkovForm(Form[MarkovGame]):
    """The form of a `MarkovGame`. A strategy is `[stage, state, joint action]`."""

    kind = "markov"
    game_type = MarkovGame
    stored = STORED
    step_name = "episode"
    stage_dims: ClassVar[tuple[str, ...]] = ("stage", "state")  # the names of `stage_shape`
    evaluate = staticmethod(induction.evaluate)

    @classmethod
    def answers_for(cls, game: object) -> bool:
        return isinstance(game, MarkovGame) and game.horizon is not None

    # The shape of play

    @property
    def _horizon(self) -> int:
        """The number of stages that one step plays."""
        return self.game.horizon or 1

    @property
    def stage_shape(self) -> tuple[int, ...]:
        return self._horizon, len(self.game.state_names)

    @property
    def stage_axes(self) -> Sequence[Labels]:
        return markov_stage_axes(self._horizon, self.game.state_names)

    @property
    def allowed(self) -> Allowed | None:
        return self.game.allowed

    @property
    def structure(self) -> Hashable:
        has_agents_rewards = self.game.rewards is not None
        return self.kind, self.game.actions, self.stage_shape, has_agents_rewards

    # Theory

    @property
    def beyond_theorem(self) -> str:
        return "the theorem is about repeated games"

    def has_one_limit(self, learning: Sequence[int]) -> bool:
        if len(learning) < 2:
            return True
        # With more than two teams, the stage games' Q tables aren't pairwise.
        return len(self.teams) == 2 and self.game.zero_sum

    def check_has_limit(self, learners: Learners) -> None:
        if self.game.rewards is None:
            return
        for update in map(q_update_of, learners):
            if update is not None and update.per_agent:
                raise ValueError(
                    "agents' own Q tables need share no potential, so no limit is known; "
                    "use per_agent=False"
                )

    def gap_bound(self, chains: Sequence[LongRun]) -> float:
        return math.nan

    def zero_sum_witness(self) -> str:
        return zero_sum_witness(self.game)

    def listed(self, what: str) -> NoReturn:
        raise ValueError(
            f"{what} has no meaning for a Markov game, which is a different game at each stage "
            "and state; use logit_equilibrium, team_nash_gap or diagnose"
        )

    def payoff_sizes(self) -> list[np.ndarray]:
        return [np.asarray(Model.of(self.game).rewards)]

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        for learners in learner_sets:
            check_state_size(self.game, learners)
        return Loops(cpu=MarkovLoop(self.teams), accelerator=WideMarkovLoop(self.teams))

    @property
    def launches(self) -> int:
        return _LAUNCHES_PER_STAGE * self._horizon

    # Exact answers

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        return precisely(functools.partial(_score, self.evaluate), self.game, strategies)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        with in_float64():
            by_trial = jax.vmap(self.evaluate, (None, 0))(Model.of(self.game), strategies)
        return [np.asarray(payoffs) for payoffs in by_trial.payoffs]

    def equilibrium(self) -> list[np.ndarray]:
        return equilibrium(self.game, self._horizon)

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
        return rest_point(self.game, chains)

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[Array], Array]:
        """Return the same as `rest_point`. The search in a stage game takes no guess."""
        return self.rest_point(chains)

    def evidence(self, strategies: Sequence[np.ndarray]) -> MarkovEvidence:
        return MarkovEvidence(self, strategies)

    # Results

    @property
    def _stage_sizes(self) -> dict[str, int]:
        return dict(zip(self.stage_dims, self.stage_shape))

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        play = joint_play(self.game, results, lead=self.stage_dims)
        coordinates = dict(play.coordinates)
        for dim, size in self._stage_sizes.items():
            coordinates[dim] = np.arange(size)
        coordinates["state_name"] = ("state", [storable(name) for name in self.game.state_names])
        return Play(variables=play.variables, coordinates=coordinates)

    @property
    def play_sizes(self) -> dict[str, int]:
        return {**self._stage_sizes, **super().play_sizes}

    @property
    def played_sizes(self) -> dict[str, dict[str, int]]:
        stages = self._stage_sizes
        del stages["state"]
        return {"played": {**stages, "team": len(self.teams)}, "visited": stages}

    # Words

    def outline(self) -> list[str]:
        horizon, states = self.stage_shape
        return [f"Markov game: {states} states, horizon {horizon}"]

    def stage_game_name(self, index: tuple[int, ...]) -> str:
        stage, state = index
        return f"stage {stage}, {self.game.state_names[state]}"

    def opening_stage_game(self, states: np.ndarray) -> dict[str, int]:
        likeliest = np.argmax(self.game.initial[states])
        return dict.fromkeys(self.stage_dims, 0) | {"state": int(likeliest)}


def _score(evaluate: Evaluate, game: MarkovGame, strategies: Sequence[AnyArray]) -> Gaps:
    # A strategy that does play a penalised action pays for it, so any penalties stay in.
    has_penalties = game.allowed is not None and game.allowed.from_penalties
    evaluation = evaluate(Model.of(game, keep_penalties=has_penalties), strategies)
    return Gaps(lower=evaluation.gaps, upper=evaluation.gaps, values=evaluation.values)
