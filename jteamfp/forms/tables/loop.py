"""The loop of a `TeamGame`.

In a step, each team's rule reads its view and decides. The actions are then counted into the
beliefs, and their rows are added to the running sums from which the views read expected payoffs.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import chex
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.crowd_views import tracks_agents, view_of
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.masks import Masks, first_beliefs, stackable
from jteamfp.forms.tables.running_payoffs import RunningPayoffs, Tables
from jteamfp.forms.tables.starts import choices_in, first_play
from jteamfp.forms.tables.state import Context, Decision, Live, State, without_forbidden_play
from jteamfp.forms.tables.views import History, Standing, TableView
from jteamfp.games.magnitudes import shortfall
from jteamfp.learning.counts import Switches
from jteamfp.learning.learners import rules_of
from jteamfp.numerics.indexing import add, spans
from jteamfp.numerics.tally import Tally
from jteamfp.seam import loop
from jteamfp.seam.loop import Given, Opening, Played, Score, compact

# Block lengths are part of the checkpoint format, so none of these may change.
_SMALL_TEAM = 128  # joint actions, up to which a short block pays for opening it
_SHORT_BLOCK = 1000
_USUAL_BLOCK = 5000
_LONG_BLOCKS = (125_000, 25_000, 5000)
_LONG_BLOCK_NOISE = 2**22  # the most random numbers drawn for a long block


@dataclass(frozen=True)
class TableLoop(loop.TalliedLoop):
    """Runs a `TeamGame`. `running` is the shape of its running sums."""

    running: RunningPayoffs

    @functools.cached_property
    def spans(self) -> list[slice]:
        """Where each team's joint actions lie among those of all teams."""
        return spans(self.running.sizes)

    # Blocks

    @property
    def longest(self) -> int:
        if max(self.running.sizes) <= _SMALL_TEAM:
            return _SHORT_BLOCK
        return _USUAL_BLOCK

    def block(self, noise: int) -> int:
        # A segment opens with a pass over all joint actions. Where steps are cheap beside that
        # pass, only a block about as long as the pass pays for it.
        if self.running.cheap_steps:
            most = min(2 * sum(self.running.sizes), _LONG_BLOCK_NOISE // max(noise, 1))
            for length in _LONG_BLOCKS:
                if length <= most:
                    return length
        return super().block(noise)

    # A game's numbers

    def shared(self) -> list[Switches | None]:
        return [team.numbering.tables() for team in self.teams]

    def tables(self, game: TeamGame, dtype: DTypeLike = np.float32) -> Tables:
        tables = self.running.tables(game, dtype)
        return tables._replace(masks=Masks.of(self.teams, game.allowed))

    def stacked(self, tables: list[Tables]) -> Tables:
        masks = stackable(self.teams, [one.masks for one in tables])
        return super().stacked([one._replace(masks=own) for one, own in zip(tables, masks)])

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        """Return each running sum, given a weight for each joint action of each team."""
        return self.running.summed(tables, weights)

    # Between segments

    def begin(self, given: Given, start: Opening) -> State:
        for running_sum, table in zip(self.running.sums, given.tables.sums, strict=True):
            chex.assert_shape(table.rows, running_sum.table_shape)
        rules = rules_of(given.learners)
        beliefs = first_beliefs(given.tables.masks, start)
        tally = Tally.begin(jnp.concatenate(beliefs), given.exact)

        last = []
        choices = []
        for team, rule, play in zip(self.teams, rules, first_play(given, start, self.teams)):
            last.append(play.action)
            choices.append(play.choices if tracks_agents(team, rule) else None)
        state = State(last=tuple(last), memory=(), tally=tally, choices=tuple(choices))

        context, live = self.open(given, state, jnp.zeros(1, jnp.int32))
        views = self.views(context, live, jnp.int32(0))
        memory = tuple(rule.init(view) for rule, view in zip(rules, views))
        return state._replace(memory=memory)

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        sums = self.summed(given.tables, state.tally.mass)
        context = Context(
            given=given,
            tally=state.tally,
            odds=self.odds(given, steps),
            noise=loop.draw(given, self.teams, steps),
            sums=sums,
        )
        live = Live(
            last=state.last,
            memory=state.memory,
            weight=jnp.float32(0),
            mass=jnp.zeros_like(state.tally.mass),
            sums=[jnp.zeros_like(total) for total in sums],
            choices=state.choices,
        )
        return context, live

    def close(self, context: Context, live: Live) -> State:
        tally = context.tally.plus(live.mass, live.weight, context.given.exact)
        return State(last=live.last, memory=live.memory, tally=tally, choices=live.choices)

    def from_version_2(self, given: Given, state: State) -> State:
        """Return the state without the play of penalised actions, which version 2 could hold."""
        masks: Masks | None = given.tables.masks
        if masks is None:
            return state
        tally = without_forbidden_play(state.tally, masks)
        last = list(state.last)
        choices = list(state.choices)
        for team, allowed in enumerate(masks.allowed):
            if allowed[last[team]]:
                continue
            mass = tally.mass[self.spans[team]]
            last[team] = jnp.int32(np.where(allowed, mass, -1).argmax())
            if choices[team] is not None:
                switches = self.teams[team].numbering.tables()
                choices[team] = choices_in(self.teams[team], switches, last[team])
        return state._replace(last=tuple(last), tally=tally, choices=tuple(choices))

    # One step

    def standing(self, context: Context, live: Live, step: Array) -> Standing:
        """Return where play stands before this step."""
        return Standing(
            teams=self.teams,
            running=self.running,
            tables=context.given.tables,
            step=step,
            last=live.last,
            earlier=History(context.tally.mass, context.sums),
            recent=History(live.mass, live.sums),
            total=context.tally.total + live.weight,
        )

    def views(self, context: Context, live: Live, step: Array) -> list[TableView]:
        """Return each team's view before this step."""
        now = self.standing(context, live, step)
        views = []
        for team, switches, choices in zip(self.teams, context.given.shared, live.choices):
            views.append(view_of(team, now, switches, choices))
        return views

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        decision = self.decide(context, live, first, i)
        return self.count(context, live, decision, self.weight(context, live, i))

    def decide(self, context: Context, live: Live, first: Array, i: Array) -> Decision:
        """Return what all teams decide, at once, at step number `first + i`."""
        views = self.views(context, live, first + i)
        moves, memory = loop.moves(context.given, context.noise, i, live.memory, views)
        actions = []
        choices = []
        for view, move in zip(views, moves):
            action, agents_actions = view.outcome(move)
            actions.append(action)
            choices.append(agents_actions)
        return Decision(actions=tuple(actions), memory=memory, choices=tuple(choices))

    def count(
        self, context: Context, live: Live, decision: Decision, weight: Array
    ) -> tuple[Live, Played]:
        """Return the live values with a step taken into the beliefs, and what it played."""
        places = [span.start + action for span, action in zip(self.spans, decision.actions)]
        mass = self.credited(live.mass, places, weight)
        sums = self.added(context, live.sums, decision.actions, weight)
        played = compact(jnp.stack(decision.actions), max(self.running.sizes))
        after = Live(
            last=decision.actions,
            memory=decision.memory,
            weight=live.weight + weight,
            mass=mass,
            sums=sums,
            choices=decision.choices,
        )
        return after, {"played": played}

    def credited(self, mass: Array, places: Sequence[Array], weight: Array) -> Array:
        """Return `mass` with the weight added at each of `places`."""
        for place in places:
            mass = add(mass, place, weight)
        return mass

    def added(
        self, context: Context, sums: list[Array], actions: Sequence[Array], weight: Array
    ) -> list[Array]:
        """Return the running sums with the rows of these actions added."""
        increments = self.running.increments(context.given.tables, actions)
        return [total + weight * increment for total, increment in zip(sums, increments)]

    # Records

    def live_beliefs(self, context: Context, live: Live) -> Array:
        """Return all teams' beliefs within a segment, end to end."""
        return context.tally.beliefs(live.mass, live.weight, context.given.exact)

    def score(self, context: Context, live: Live) -> Score:
        tables = context.given.tables
        beliefs = self.live_beliefs(context, live)
        if self.block(0) > _USUAL_BLOCK:
            # A running sum over so many steps has lost digits that a gap would show.
            return self.score_of(tables, beliefs)
        views = self.views(context, live, jnp.int32(0))
        return self._score(tables, beliefs, [view.payoffs for view in views])

    def score_of(self, tables: Tables, beliefs: Array) -> Score:
        """Return what can be recorded of these beliefs, which are all teams' end to end."""
        sums = self.summed(tables, beliefs)
        payoffs = [self.running.payoffs(tables, sums, team.index) for team in self.teams]
        return self._score(tables, beliefs, payoffs)

    def _score(self, tables: Tables, beliefs: Array, payoffs: list[Array]) -> Score:
        # A forbidden action has the payoffs of an allowed one, so it adds nothing to a gap.
        gaps = []
        centred_values = []
        for team_payoffs, span in zip(payoffs, self.spans):
            strategy = beliefs[span]
            gaps.append(shortfall(team_payoffs, strategy))
            centred_values.append((team_payoffs * strategy).sum())
        taken_out = (tables.offsets * beliefs[None, :]).sum(1)
        for team, offset in self.running.mean_higher_offsets(tables, beliefs):
            centred_values[team] += offset
        values = jnp.stack(centred_values) + taken_out
        return Score(gaps={"team_tng": jnp.stack(gaps)}, payoff=values, beliefs=beliefs)
