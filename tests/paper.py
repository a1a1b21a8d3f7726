"""The paper's algorithms, slowly and line by line, in float64. It shares no code with the package.

A rule here gives the *law* of a team's next joint action. So a run of the engine can be replayed against it,
whatever random numbers the engine used.
"""

import functools
import itertools
import math

import numpy as np


def br(payoffs, tau):
    weights = np.exp((np.asarray(payoffs) - np.max(payoffs)) / tau)
    return weights / weights.sum()


def whole_potentials(game, state=()):
    """Each team's potential over everybody's actions, with one axis a team."""
    sizes = [math.prod(team) for team in game.actions]
    phi = np.zeros((len(sizes), *sizes))
    for a in itertools.product(*map(range, sizes)):
        if hasattr(game, "potentials"):
            for key, table in game.potentials.items():
                phi[key[0]][a] += table[(*state, *(a[m] for m in key))]
        else:
            choices = [
                c for m, team in enumerate(game.actions) for c in np.unravel_index(a[m], team)
            ]
            for factor in game.factors:
                prize = factor.table[tuple(choices[i] for i in factor.agents)]
                phi[factor.winner][a] += prize
                phi[factor.loser][a] -= prize
    return phi


def against(table, m, beliefs):
    """A table with one axis a team, averaged over the beliefs about every team but m."""
    for other in reversed(range(len(beliefs))):
        if other != m:
            table = np.moveaxis(table, other, -1) @ beliefs[other]
    return table


def gaps(phi, beliefs):
    payoffs = [against(table, m, beliefs) for m, table in enumerate(phi)]
    return np.array([q.max() - q @ p for q, p in zip(payoffs, beliefs)])


def product(marginals):
    return functools.reduce(np.multiply.outer, marginals).ravel()


def marginals(belief, counts):
    table = belief.reshape(counts)
    return [table.sum(tuple(j for j in range(len(counts)) if j != i)) for i in range(len(counts))]


def freeing(last, agents):
    """The index that keeps everyone at their last action but `agents`."""
    return tuple(slice(None) if i in agents else c for i, c in enumerate(last))


def team_fp(q, counts, last, tau, groups=None):
    """Algorithm 1, coordinated. `q[i]` is agent i's expected payoff for each joint action of its team."""
    groups, last = groups or [[i] for i in range(len(counts))], np.unravel_index(last, counts)
    law = np.zeros(counts)
    for group in groups:
        law[freeing(last, group)] += br(
            q[group[0]].reshape(counts)[freeing(last, group)], tau
        ) / len(groups)
    return law.ravel()


def independent(q, counts, last, tau, delta):
    """Algorithm 1, independent."""
    last = np.unravel_index(last, counts)
    responses = [br(q[i].reshape(counts)[freeing(last, [i])], tau) for i in range(len(counts))]
    return product([delta * r + (1 - delta) * np.eye(len(r))[c] for r, c in zip(responses, last)])


class Repeated:
    """A repeated game in play. A rule is a dict: its `kind`, and its numbers as functions of the step."""

    def __init__(self, game, rules, last, beliefs, alpha):
        self.counts, self.phi, self.rules, self.alpha = (
            game.actions,
            whole_potentials(game),
            rules,
            alpha,
        )
        self.last, self.beliefs, self.k = list(last), [np.array(b, float) for b in beliefs], 0
        self.scores = [[np.zeros(n) for n in team] for team in game.actions]
        self.gains = [[np.zeros(n) for n in team] for team in game.actions]

    def law(self, m):
        rule, counts = self.rules[m], self.counts[m]
        if rule["kind"] == "stationary":
            return np.asarray(rule["strategy"])
        if rule["kind"] == "mwu":
            hopes = [rule.get("optimism", 0) * gain for gain in self.gains[m]]
            return product([br(score + hope, 1) for score, hope in zip(self.scores[m], hopes)])
        if rule["kind"] == "regret":
            weights = [np.maximum(r, 0) if r.max() > 0 else np.ones_like(r) for r in self.scores[m]]
            return product([w / w.sum() for w in weights])
        tau = rule["tau"](self.k)
        if rule["kind"] == "q":
            return product([br(score, tau) for score in self.scores[m]])
        if rule["kind"] == "smooth":
            own = [marginals(b, team) for b, team in zip(self.beliefs, self.counts)]
            q = against(self.phi[m], m, [product(team) for team in own]).reshape(counts)
            return product([br(against(q, i, own[m]), tau) for i in range(len(counts))])
        q = [against(self.phi[m], m, self.beliefs)] * len(counts)
        if rule["kind"] == "independent":
            return independent(q, counts, self.last[m], tau, rule["delta"])
        return team_fp(q, counts, self.last[m], tau, rule.get("groups"))

    def update(self, actions):
        for m, (rule, counts) in enumerate(zip(self.rules, self.counts)):
            played = np.eye(len(self.beliefs[m]))[actions[m]]
            self.beliefs[m] = self.beliefs[m] + self.alpha(self.k) * (played - self.beliefs[m])
            q, choices = (
                self.phi[m][freeing(actions, [m])].reshape(counts),
                np.unravel_index(actions[m], counts),
            )
            for i, score in enumerate(self.scores[m]):
                if rule["kind"] == "mwu":
                    self.gains[m][i] = rule["rate"](self.k) * q[freeing(choices, [i])]
                    score += self.gains[m][i]
                elif rule["kind"] == "regret":
                    score += q[freeing(choices, [i])] - q[choices]
                elif rule["kind"] == "q":
                    score[choices[i]] += rule["rate"](self.k) * (q[choices] - score[choices[i]])
        self.last, self.k = list(actions), self.k + 1


class Episodic:
    """Algorithms 2 and 3. `rewards[m][i]` is `[state, one axis a team]`, for agent i of team m."""

    def __init__(self, game, rules, rewards, last, alpha):
        self.game, self.rules, self.rewards, self.alpha, self.k = game, rules, rewards, alpha, 0
        self.sizes = [math.prod(team) for team in game.actions]
        cells = list(itertools.product(range(game.horizon), range(len(game.initial))))
        self.last = {cell: list(last) for cell in cells}
        self.beliefs = {cell: [np.full(n, 1 / n) for n in self.sizes] for cell in cells}
        self.visits = dict.fromkeys(cells, 0)
        self.plays = {cell: np.zeros(self.sizes, int) for cell in cells}
        self.q = {
            (h, s, m, i): np.full(
                self.sizes,
                rule["q0"](sum(game.discount**k for k in range(game.horizon - h)), reward),
                float,
            )
            for h, s in cells
            for m, rule in enumerate(rules)
            if rule["kind"] != "stationary"
            for i, reward in enumerate(rewards[m])
        }

    def law(self, h, s, m):
        rule, counts = self.rules[m], self.game.actions[m]
        if rule["kind"] == "stationary":
            return np.asarray(rule["strategy"])[h, s]
        q = [against(self.q[h, s, m, i], m, self.beliefs[h, s]) for i in range(len(counts))]
        if rule["kind"] == "independent":
            return independent(q, counts, self.last[h, s][m], rule["tau"], rule["delta"])
        return team_fp(q, counts, self.last[h, s][m], rule["tau"])

    def value(self, h, s, m, i):
        if h == self.game.horizon:
            return 0
        return against(self.q[h, s, m, i], m, self.beliefs[h, s])[self.last[h, s][m]]

    def update(self, states, actions):
        for h, s in enumerate(states):
            self.last[h, s] = list(actions[h])
        new = {}
        for (h, s, m, i), q in self.q.items():
            if s != states[h]:
                continue
            rule, reward, a = self.rules[m], self.rewards[m][i][s], tuple(actions[h])
            if rule["model"]:
                values = [self.value(h + 1, later, m, i) for later in range(len(self.game.initial))]
                target = reward + self.game.discount * self.game.transitions[s] @ values
                new[h, s, m, i] = q + rule["beta"](self.visits[h, s]) * (target - q)
            else:
                target = reward[a] + self.game.discount * self.value(
                    h + 1, states[(h + 1) % len(states)], m, i
                )
                new[h, s, m, i] = q.copy()
                new[h, s, m, i][a] += rule["beta"](self.plays[h, s][a]) * (target - q[a])
        self.q.update(new)
        for h, s in enumerate(states):
            step = self.alpha(self.visits[h, s])
            self.beliefs[h, s] = [
                b + step * (np.eye(len(b))[a] - b) for b, a in zip(self.beliefs[h, s], actions[h])
            ]
            self.visits[h, s] += 1
            self.plays[h, s][tuple(actions[h])] += 1


def markov_values(game, strategies):
    """Each team's expected sum of potentials, by carrying the state's distribution forward."""
    here, total = np.array(game.initial), 0
    phi = np.stack(
        [whole_potentials(game, (s,)).reshape(len(game.actions), -1) for s in range(len(here))]
    )
    for h in range(game.horizon):
        flow = np.stack(
            [here[s] * product([p[h, s] for p in strategies]) for s in range(len(here))]
        )
        total = total + game.discount**h * np.einsum("sa,sma->m", flow, phi)
        here = np.einsum("sa,sat->t", flow, game.transitions.reshape(len(here), -1, len(here)))
    return total


def chain(rule, q, counts, **numbers):
    """The matrix of `team_fp` or `independent` under frozen payoffs."""
    return np.array([rule([q] * len(counts), counts, last, **numbers) for last in range(len(q))])


def stationary_law(matrix):
    system = np.vstack([matrix.T - np.eye(len(matrix)), np.ones(len(matrix))])
    return np.linalg.lstsq(system, np.eye(len(system))[-1], rcond=None)[0]


def limit(game, laws):
    """Where each team plays `laws[m](its payoffs)`: small steps of the mean dynamics, until they stop."""
    phi = whole_potentials(game)
    beliefs = [np.full(n, 1 / n) for n in phi.shape[1:]]
    for _ in range(20_000):
        moves = [law(against(phi[m], m, beliefs)) - beliefs[m] for m, law in enumerate(laws)]
        if max(np.abs(move).sum() for move in moves) < 1e-9:
            return beliefs
        beliefs = [b + 0.1 * move for b, move in zip(beliefs, moves)]
    raise AssertionError("the mean dynamics didn't settle")


def surprise(draws):
    """The largest z-score among martingales of (law, outcome, previous outcome) draws; inf for an impossible one.

    They sum each outcome's indicator, that of staying put, and the log probability.
    """
    laws, outcomes, before = (np.array(column) for column in zip(*draws))
    rows, eye = np.arange(len(laws)), np.eye(laws.shape[1])
    if laws[rows, outcomes].min() < 1e-9:
        return np.inf
    scores = []
    for f in [
        *(np.broadcast_to(e, laws.shape) for e in eye),
        eye[before],
        np.log(np.maximum(laws, 1e-30)),
    ]:
        mean = (laws * f).sum(1)
        variance = (laws * (f - mean[:, None]) ** 2).sum()
        if variance > 10:  # enough for the normal approximation
            scores.append(abs((f[rows, outcomes] - mean).sum()) / math.sqrt(variance))
    return max(scores, default=0.0)
