"""The paper's algorithms, slowly and line by line, in float64. It shares no code with the package.

A rule here gives the *law* of a team's next joint action. So a run of the engine can be replayed
against it, whatever random numbers the engine used.

The names follow the paper: `phi` is a potential, `k` a step, `h` a stage, and `br` the smoothed
best response. `counts` holds the number of actions of each agent of one team.
"""

import functools
import itertools
import math

import numpy as np

# Games


def joint_sizes(game):
    """Return each team's number of joint actions."""
    return [math.prod(counts) for counts in game.actions]


def whole_potentials(game, state=()):
    """Return `[team, a_0, ..., a_last]`: each team's potential at everybody's joint actions.

    In a Markov game, `state` is a tuple that holds the state.
    """
    sizes = joint_sizes(game)
    phi = np.zeros((len(sizes), *sizes))
    for profile in np.ndindex(*sizes):
        if hasattr(game, "potentials"):
            phi[:, *profile] = _paid_by_tables(game, state, profile)
        else:
            phi[:, *profile] = _paid_by_factors(game, profile)
    return phi


def _paid_by_tables(game, state, profile):
    paid = np.zeros(len(profile))
    for teams, table in game.potentials.items():
        actions = [profile[team] for team in teams]
        owner = teams[0]
        paid[owner] += table[state][tuple(actions)]
    return paid


def _paid_by_factors(game, profile):
    choices = []
    for joint, counts in zip(profile, game.actions):
        choices.extend(np.unravel_index(joint, counts))

    paid = np.zeros(len(profile))
    for factor in game.factors:
        prize = factor.table[tuple(choices[agent] for agent in factor.agents)]
        paid[factor.winner] += prize
        paid[factor.loser] -= prize
    return paid


def against(table, team, beliefs):
    """Return a table that has an axis for each team, averaged over the beliefs about the others."""
    for other in reversed(range(len(beliefs))):
        if other != team:
            table = np.moveaxis(table, other, -1) @ beliefs[other]
    return table


def gaps(phi, beliefs):
    """Return what each team could gain by changing its joint action."""
    found = []
    for team, belief in enumerate(beliefs):
        payoffs = against(phi[team], team, beliefs)
        found.append(payoffs.max() - payoffs @ belief)
    return np.array(found)


def markov_values(game, strategies):
    """Return each team's expected sum of potentials, by carrying the state's law forward."""
    states = len(game.initial)
    teams = len(game.actions)
    phi = [whole_potentials(game, (state,)).reshape(teams, -1) for state in range(states)]
    transitions = game.transitions.reshape(states, -1, states)

    values = np.zeros(teams)
    state_law = np.array(game.initial)
    for h in range(game.horizon):
        next_state_law = np.zeros(states)
        for state, chance in enumerate(state_law):
            play = product([strategy[h, state] for strategy in strategies])
            values += game.discount**h * chance * (phi[state] @ play)
            next_state_law += chance * (play @ transitions[state])
        state_law = next_state_law
    return values


# Laws over joint actions


def br(payoffs, tau):
    """Return the smoothed best response: chances in proportion to exp(payoff / tau)."""
    shortfall = np.asarray(payoffs) - np.max(payoffs)
    weights = np.exp(shortfall / tau)
    return weights / weights.sum()


def product(marginals):
    """Return the law of the joint action of agents who draw independently."""
    return functools.reduce(np.multiply.outer, marginals).ravel()


def marginals(belief, counts):
    """Return each agent's own law under a law over its team's joint actions."""
    table = belief.reshape(counts)
    found = []
    for agent in range(len(counts)):
        others = tuple(other for other in range(len(counts)) if other != agent)
        found.append(table.sum(axis=others))
    return found


def freeing(last, agents):
    """Return the index that keeps everyone but `agents` at their last action."""
    index = list(last)
    for agent in agents:
        index[agent] = slice(None)
    return tuple(index)


def moved_toward(belief, action, step_size):
    """Return a belief after one observation."""
    observed = np.zeros(len(belief))
    observed[action] = 1
    return belief + step_size * (observed - belief)


def team_fp(q, counts, last, tau, groups=None):
    """Return the law of Algorithm 1's next joint action, when one agent or group revises.

    `q[i]` is agent i's expected payoff for each joint action of its team.
    """
    if groups is None:
        groups = [[agent] for agent in range(len(counts))]
    choices = np.unravel_index(last, counts)

    law = np.zeros(counts)
    for group in groups:
        reachable = freeing(choices, group)
        payoffs = q[group[0]].reshape(counts)[reachable]
        law[reachable] += br(payoffs, tau) / len(groups)
    return law.ravel()


def independent(q, counts, last, tau, delta):
    """Return the law of Algorithm 1's next joint action, when each agent may revise."""
    choices = np.unravel_index(last, counts)
    laws = []
    for agent, count in enumerate(counts):
        payoffs = q[agent].reshape(counts)[freeing(choices, [agent])]
        staying = np.eye(count)[choices[agent]]
        laws.append(delta * br(payoffs, tau) + (1 - delta) * staying)
    return product(laws)


def regret_matching(regrets):
    """Return one agent's law: in proportion to its positive regrets, or uniform if it has none."""
    weights = np.maximum(regrets, 0)
    if not weights.any():
        weights = np.ones(len(regrets))
    return weights / weights.sum()


# Games in play


class Repeated:
    """A repeated game in play.

    Args:
        rules: a dict for each team. Its "kind" is "team", "independent", "smooth", "mwu", "regret",
            "q" or "stationary". Its "tau" and "rate" are functions of the step. It may also have
            "delta", "groups", "optimism" or "strategy".
        last: each team's joint action before step 0.
        beliefs: the belief about each team before step 0.
        alpha: the beliefs' step size, as a function of the step.
    """

    def __init__(self, game, rules, last, beliefs, alpha):
        self.counts = game.actions
        self.phi = whole_potentials(game)
        self.rules = rules
        self.alpha = alpha

        self.k = 0
        self.last = list(last)
        self.beliefs = [np.array(belief, float) for belief in beliefs]
        # For each agent of each team: its log weights, regrets or Q, and the last change in its
        # log weights.
        self.scores = [[np.zeros(count) for count in counts] for counts in game.actions]
        self.gains = [[np.zeros(count) for count in counts] for counts in game.actions]

    def law(self, team):
        """Return the law of a team's next joint action."""
        rule = self.rules[team]
        counts = self.counts[team]
        scores = self.scores[team]
        q = [against(self.phi[team], team, self.beliefs)] * len(counts)

        match rule["kind"]:
            case "team":
                return team_fp(q, counts, self.last[team], rule["tau"](self.k), rule.get("groups"))
            case "independent":
                return independent(q, counts, self.last[team], rule["tau"](self.k), rule["delta"])
            case "smooth":
                return self._smooth_fp(team, rule["tau"](self.k))
            case "mwu":
                return self._multiplicative_weights(team, rule.get("optimism", 0))
            case "regret":
                return product([regret_matching(regrets) for regrets in scores])
            case "q":
                return product([br(values, rule["tau"](self.k)) for values in scores])
            case "stationary":
                return np.asarray(rule["strategy"])
        raise ValueError(f"unknown kind of rule in {rule}")

    def _smooth_fp(self, team, tau):
        by_agent = [marginals(belief, counts) for belief, counts in zip(self.beliefs, self.counts)]
        as_if_independent = [product(agents) for agents in by_agent]
        payoffs = against(self.phi[team], team, as_if_independent).reshape(self.counts[team])

        laws = []
        for agent in range(payoffs.ndim):
            laws.append(br(against(payoffs, agent, by_agent[team]), tau))
        return product(laws)

    def _multiplicative_weights(self, team, optimism):
        laws = []
        for log_weights, last_gain in zip(self.scores[team], self.gains[team]):
            laws.append(br(log_weights + optimism * last_gain, 1))
        return product(laws)

    def update(self, actions):
        """Take in one step, in which the teams played these joint actions."""
        for team, action in enumerate(actions):
            self.beliefs[team] = moved_toward(self.beliefs[team], action, self.alpha(self.k))
            self._update_scores(team, actions)
        self.last = list(actions)
        self.k += 1

    def _update_scores(self, team, actions):
        rule = self.rules[team]
        counts = self.counts[team]
        choices = np.unravel_index(actions[team], counts)
        payoffs = self.phi[team][freeing(actions, [team])].reshape(counts)
        earned = payoffs[choices]

        for agent, score in enumerate(self.scores[team]):
            alternatives = payoffs[freeing(choices, [agent])]
            if rule["kind"] == "mwu":
                self.gains[team][agent] = rule["rate"](self.k) * alternatives
                score += self.gains[team][agent]
            elif rule["kind"] == "regret":
                score += alternatives - earned
            elif rule["kind"] == "q":
                played = choices[agent]
                score[played] += rule["rate"](self.k) * (earned - score[played])


class Episodic:
    """A Markov game in play, by Algorithms 2 and 3. What it keeps is keyed by `(stage, state)`.

    Args:
        rules: a dict for each team. Its "kind" is "team", "independent" or "stationary", with
            "tau", "delta" or "strategy". A team that learns also has "model", which is true for
            Algorithm 2; "beta", Q's step size as a function of the visits; and "q0", a function of
            the discounted number of stages left and of the rewards.
        rewards: `rewards[team][agent]` is `[state, a_0, ..., a_last]`.
        last: each team's joint action before episode 0, at every stage and state.
        alpha: the beliefs' step size, as a function of the visits.
    """

    def __init__(self, game, rules, rewards, last, alpha):
        self.game = game
        self.rules = rules
        self.rewards = rewards
        self.alpha = alpha
        self.sizes = joint_sizes(game)
        self.states = range(len(game.initial))

        self.last = {}
        self.beliefs = {}
        self.visits = {}
        self.plays = {}
        self.q = {}  # keyed by (stage, state, team, agent)
        for h, state in itertools.product(range(game.horizon), self.states):
            self.last[h, state] = list(last)
            self.beliefs[h, state] = [np.full(size, 1 / size) for size in self.sizes]
            self.visits[h, state] = 0
            self.plays[h, state] = np.zeros(self.sizes, int)
            for team, agent in self._learning_agents():
                self.q[h, state, team, agent] = self._first_q(h, team, agent)

    def _learning_agents(self):
        for team, rule in enumerate(self.rules):
            if rule["kind"] != "stationary":
                for agent in range(len(self.rewards[team])):
                    yield team, agent

    def _first_q(self, h, team, agent):
        stages_left = sum(self.game.discount**ahead for ahead in range(self.game.horizon - h))
        first = self.rules[team]["q0"](stages_left, self.rewards[team][agent])
        return np.full(self.sizes, first, float)

    def _expected_q(self, h, state, team, agent):
        """Return an agent's Q for each joint action of its team, under the beliefs."""
        return against(self.q[h, state, team, agent], team, self.beliefs[h, state])

    def law(self, h, state, team):
        """Return the law of a team's next joint action at one stage and state."""
        rule = self.rules[team]
        if rule["kind"] == "stationary":
            return np.asarray(rule["strategy"])[h, state]

        counts = self.game.actions[team]
        last = self.last[h, state][team]
        q = [self._expected_q(h, state, team, agent) for agent in range(len(counts))]
        if rule["kind"] == "independent":
            return independent(q, counts, last, rule["tau"], rule["delta"])
        return team_fp(q, counts, last, rule["tau"])

    def value(self, h, state, team, agent):
        """Return the paper's v: an agent's expected Q at its team's last joint action."""
        if h == self.game.horizon:
            return 0
        return self._expected_q(h, state, team, agent)[self.last[h, state][team]]

    def update(self, states, actions):
        """Take in one episode, which visited `states[h]` and played `actions[h]` there."""
        for h, state in enumerate(states):
            self.last[h, state] = list(actions[h])

        # Each stage reads the next one's Q and beliefs, which are still those of this episode.
        for h, state in enumerate(states):
            profile = tuple(actions[h])
            for team, agent in self._learning_agents():
                if self.rules[team]["model"]:
                    self._learn_from_model(h, state, team, agent)
                else:
                    self._learn_from_play(h, states, profile, team, agent)

            step_size = self.alpha(self.visits[h, state])
            beliefs = zip(self.beliefs[h, state], profile)
            self.beliefs[h, state] = [moved_toward(old, seen, step_size) for old, seen in beliefs]
            self.visits[h, state] += 1
            self.plays[h, state][profile] += 1

    def _learn_from_model(self, h, state, team, agent):
        """Move Q at every profile, as Algorithm 2 does."""
        values = [self.value(h + 1, later, team, agent) for later in self.states]
        ahead = self.game.transitions[state] @ values
        target = self.rewards[team][agent][state] + self.game.discount * ahead

        beta = self.rules[team]["beta"](self.visits[h, state])
        q = self.q[h, state, team, agent]
        q += beta * (target - q)

    def _learn_from_play(self, h, states, profile, team, agent):
        """Move Q at the profile that was played, as Algorithm 3 does."""
        state = states[h]
        target = self.rewards[team][agent][state][profile]
        if h + 1 < self.game.horizon:
            target += self.game.discount * self.value(h + 1, states[h + 1], team, agent)

        beta = self.rules[team]["beta"](self.plays[h, state][profile])
        q = self.q[h, state, team, agent]
        q[profile] += beta * (target - q[profile])


# The long run


def chain(rule, q, counts, **numbers):
    """Return `[from, to]`: the matrix of `team_fp` or `independent` under frozen payoffs."""
    for_each_agent = [q] * len(counts)
    return np.array([rule(for_each_agent, counts, last, **numbers) for last in range(len(q))])


def stationary_law(matrix):
    """Return the law that a chain's matrix leaves as it is."""
    size = len(matrix)
    equations = np.vstack([matrix.T - np.eye(size), np.ones(size)])
    right_side = np.append(np.zeros(size), 1)
    return np.linalg.lstsq(equations, right_side, rcond=None)[0]


def limit(game, laws):
    """Return the beliefs at which each team plays `laws[team](its payoffs)`.

    It takes small steps of the mean dynamics, until they stop.
    """
    phi = whole_potentials(game)
    beliefs = [np.full(size, 1 / size) for size in joint_sizes(game)]
    for _ in range(20_000):
        moves = []
        for team, law in enumerate(laws):
            moves.append(law(against(phi[team], team, beliefs)) - beliefs[team])
        if max(np.abs(move).sum() for move in moves) < 1e-9:
            return beliefs
        beliefs = [belief + 0.1 * move for belief, move in zip(beliefs, moves)]
    raise AssertionError("the mean dynamics didn't settle")


# Judging a replay


def surprise(draws):
    """Return how far some outcomes are from their laws, as a z-score; inf if one is impossible.

    Each draw is `(law, outcome, previous outcome)`. The score is the largest among several sums
    over the draws: of each outcome's indicator, of staying put, and of the log probability.
    """
    laws, outcomes, previous = map(np.array, zip(*draws))
    rows = np.arange(len(laws))
    if laws[rows, outcomes].min() < 1e-9:
        return np.inf

    # A statistic is `[draw, outcome]`: what that draw adds to the sum if it has that outcome.
    indicators = np.eye(laws.shape[1])
    statistics = [np.broadcast_to(indicator, laws.shape) for indicator in indicators]
    statistics.append(indicators[previous])
    statistics.append(np.log(np.maximum(laws, 1e-30)))

    scores = []
    for statistic in statistics:
        deviations = statistic - (laws * statistic).sum(axis=1, keepdims=True)
        variance = (laws * deviations**2).sum()
        if variance > 10:  # enough for the normal approximation
            scores.append(abs(deviations[rows, outcomes].sum()) / math.sqrt(variance))
    return max(scores, default=0.0)
