"""A path of play in a `FeatureGame`, gone through again so that its results have derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.features.features import FunctionFeatures
from jteamfp.forms.features.game import FeatureGame
from jteamfp.forms.features.loop import FeatureLoop, first_beliefs, score_of, step_sizes_at
from jteamfp.forms.features.tables import Tables
from jteamfp.learning.learners import long_runs_of
from jteamfp.learning.schedules import is_schedule, value_at
from jteamfp.learning.team_view import JointView
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import spans, strides
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.types import Integer
from jteamfp.seam.loop import Given, Opening, Score, first_choices

MAX_NUMBERED = 2**31 - 1  # a chain's log probabilities take a joint action as one int32


class _NumberedView(JointView):
    """What a chain reads of one step: the potential of any joint action, given by its number."""

    def __init__(
        self, team: Team, step: Array, last: Sequence[Array], own: FunctionFeatures, prices: Array
    ) -> None:
        super().__init__(team, step, tuple(last))
        self._features = own
        self._prices = prices

    def value(self, agent: Integer, joint: Array) -> Array:
        def potential(number: Array) -> Array:
            choices = number // self._strides % np.array(self.actions, np.int32)
            return self._features.potential(choices, self._prices)

        return jax.vmap(potential)(jnp.ravel(joint)).reshape(jnp.shape(joint))


@dataclass(frozen=True)
class FeatureReplay:
    """The `Replay` of a `FeatureGame`. A path is `[time, agent]`, as the loop records it."""

    loop: FeatureLoop

    @property
    def teams(self) -> tuple[Team, ...]:
        """The shape of each team."""
        return self.loop.teams

    def shared(self) -> object:
        """Return what `Given.shared` holds."""
        return self.loop.shared()

    def precise_tables(self, game: FeatureGame) -> Tables:
        """Return what `Given.tables` holds."""
        return self.loop.tables(game)

    def working_numbers(self, given: Given, steps: int) -> int:
        """Return roughly how many numbers a derivative of one path holds at once."""
        each_step = 0
        for own in given.tables.features:
            alternatives = len(own.team.actions) * max(own.team.actions)
            each_step += (1 + alternatives) * own.width
        return steps * each_step

    def first_actions(self, given: Given, start: Opening) -> Array:
        """Return `[agent]`: the actions before step 0, as a trial draws them."""
        return end_to_end([first[:, 0] for first in first_choices(given, start, self.teams)])

    def first_beliefs(self, given: Given, start: Opening) -> Array:
        """Return all teams' beliefs before step 0, end to end."""
        return end_to_end(first_beliefs(given, start))

    def log_chance(
        self, given: Given, beliefs: Array, before: Array, played: Array, first: int
    ) -> Array:
        """Return the log probability of `played`, from step `first` on."""
        return self.log_chances(given, beliefs, before, played)[first:].sum()

    def log_chances(self, given: Given, beliefs: Array, before: Array, played: Array) -> Array:
        """Return `[time]`: the log probability of each step."""
        path = end_to_end([before[None].astype(jnp.int32), played.astype(jnp.int32)])
        joint_actions = []
        for team, choices in zip(self.teams, self._by_team(path)):
            agent_strides = np.array([strides(team.actions)], np.int32)
            joint_actions.append((choices * agent_strides).sum(axis=1, dtype=jnp.int32))

        steps = jnp.arange(len(played), dtype=jnp.int32)
        held = [along[:-1] for along in self._beliefs_along(given, beliefs, played)]
        last = [along[:-1] for along in joint_actions]
        taken = [along[1:] for along in joint_actions]
        at_each_step = jax.vmap(self._step_log_chance, in_axes=(None, 0, 0, 0, 0))
        return at_each_step(given, steps, held, last, taken)

    def scores(self, given: Given, beliefs: Array, played: Array, marks: np.ndarray) -> Score:
        """Return what can be recorded after each of `marks`."""
        held = [along[marks] for along in self._beliefs_along(given, beliefs, played)]
        choices = self._by_team(played[np.maximum(marks - 1, 0)].astype(jnp.int32))
        return jax.vmap(score_of, in_axes=(None, 0, 0))(given.tables, held, choices)

    def _by_team(self, path: Array) -> list[Array]:
        """Return each team's columns of `path[time, agent]`."""
        return [path[:, agents] for agents in spans([len(team.actions) for team in self.teams])]

    def _beliefs_along(self, given: Given, beliefs: Array, played: Array) -> list[Array]:
        """Return `[time, feature]` for each team: its belief before each step, and after all."""
        features = given.tables.features
        observed = []
        for own, choices in zip(features, self._by_team(played)):
            observed.append(jax.vmap(own.of)(choices))
        step_sizes = step_sizes_at(given, jnp.arange(len(played), dtype=jnp.int32))

        def update(belief: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            seen, step_size = step
            after = belief + step_size * (seen - belief)
            return after, after

        _, later = lax.scan(update, beliefs, (end_to_end(observed, axis=1), step_sizes))
        along = end_to_end([beliefs[None], later])
        return [along[:, part] for part in spans([own.width for own in features])]

    def _step_log_chance(
        self, given: Given, step: Array, beliefs: list[Array], last: list[Array], taken: list[Array]
    ) -> Array:
        """Return the log probability that the teams go from the joint actions `last` to `taken`."""

        def at_this_step(setting: object) -> object:
            return value_at(setting, step) if is_schedule(setting) else setting

        teams = [replace(team, joint=True) for team in self.teams]
        chains = long_runs_of(teams, given.learners)
        chains = jax.tree.map(at_this_step, chains, is_leaf=is_schedule)
        prices = given.tables.prices(beliefs)
        log = jnp.float32(0)
        for index, (team, chain) in enumerate(zip(teams, chains)):
            assert chain is not None
            view = _NumberedView(team, step, last, given.tables.features[index], prices[index])
            log += chain.log_chance(view, taken[index])
        return log
