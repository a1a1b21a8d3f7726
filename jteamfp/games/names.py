"""The names of a game's teams, agents and actions: checked where given, and otherwise made up."""

from collections.abc import Sequence
from typing import TypeAlias, TypedDict

from jteamfp.games.checks import is_sequence
from jteamfp.games.crowds import agents_of, shape_of
from jteamfp.games.teams import Actions

# What a user may pass. A list that runs over agents may be nested by team, and may have one entry
# for a whole crowd.
Names: TypeAlias = Sequence[str] | None
AgentNames: TypeAlias = Sequence[str] | Sequence[Sequence[str]] | None
ActionNames: TypeAlias = Sequence[Names] | Sequence[Sequence[Sequence[str]]] | None


class GameNames(TypedDict):
    """A game's names, as the keywords that its class and its builders take."""

    team_names: tuple[str, ...]
    agent_names: tuple[str, ...]
    action_names: tuple[tuple[str, ...], ...]


def checked_names(
    actions: Actions, team_names: object, agent_names: object, action_names: object
) -> GameNames:
    """Return a name for each team, agent and action. Those that are None get numbers."""
    action_counts: list[int] = []
    member_agents: list[int] = []
    for team in actions:
        action_counts += agents_of(team)
        member_agents += [shape_of(member).agents for member in team]

    lists = _action_names_by_agent(action_names, member_agents)
    checked_actions = []
    for agent, (given, count) in enumerate(zip(lists, action_counts)):
        checked_actions.append(as_names(given, count, f"action_names[{agent}]", ""))
    by_agent = _agent_names_by_agent(agent_names, member_agents)
    return GameNames(
        team_names=as_names(team_names, len(actions), "team_names", "team "),
        agent_names=as_names(by_agent, len(action_counts), "agent_names", "agent "),
        action_names=tuple(checked_actions),
    )


def as_names(given: object, count: int, what: str, prefix: str) -> tuple[str, ...]:
    """Return `count` names as text. If none are given, they are `prefix` and a number."""
    if given is None:
        return tuple(f"{prefix}{i}" for i in range(count))
    if not is_sequence(given) or len(given) != count:
        raise ValueError(f"{what} must be a list of {count} names, not {given!r:.80}")
    return tuple(str(name) for name in given)


def _agent_names_by_agent(given: object, member_agents: Sequence[int]) -> object:
    """Return the agents' names as one flat list, in which a crowd's agents are numbered from 1."""
    if not is_sequence(given):
        return given
    flat = list(given)
    if all(is_sequence(team) for team in flat):
        flat = _joined(flat)
    if len(flat) != len(member_agents):
        return flat
    names = []
    for name, agents in zip(flat, member_agents):
        if agents == 1:
            names.append(name)
        else:
            names += [f"{name} {i + 1}" for i in range(agents)]
    return names


def _action_names_by_agent(given: object, member_agents: Sequence[int]) -> list[object]:
    """Return one list of names, or None, for each agent."""
    agent_count = sum(member_agents)
    if given is None:
        return [None] * agent_count
    flat = list(given) if is_sequence(given) else []
    if all(_is_list_of_lists(team) for team in flat):
        flat = _joined(flat)
    if len(flat) == agent_count:
        return flat
    if len(flat) != len(member_agents):
        raise ValueError(
            f"action_names must hold one list of names for each of the {len(member_agents)} "
            "agents or crowds"
        )
    lists = []
    for names, agents in zip(flat, member_agents):
        lists += [names] * agents
    return lists


def _is_list_of_lists(value: object) -> bool:
    return is_sequence(value) and len(value) > 0 and is_sequence(next(iter(value)))


def _joined(teams: Sequence[Sequence[object]]) -> list[object]:
    """Return the teams' lists end to end."""
    entries: list[object] = []
    for team in teams:
        entries.extend(team)
    return entries
