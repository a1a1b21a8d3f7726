"""The settings of a run, in words. They are read from its result, so they are what was run."""

from jteamfp.cli.output import counted
from jteamfp.files.run import Run
from jteamfp.files.stored import label
from jteamfp.learning.grid import GAME
from jteamfp.numerics.types import Json

_LONGEST = 160  # characters of one learner or one list of values; a strategy may have millions
_VARIED = "<grid>"  # stands for a field's value where the grid sets it


def run_size(trials: int, steps: int, step_name: str) -> str:
    """Return words such as "10 trials of 1,000 steps"."""
    return f"{counted(trials, 'trial')} of {counted(steps, step_name)}"


def settings_lines(run: Run) -> list[str]:
    """Return a line for each of a run's learners, grid keys, seed and start."""
    lines = _learner_lines(run)
    if run.game_list:
        lines.append(f"games: a list of {len(run.axes['game']):,}")
    for key, values in run.grid.items():
        lines.append(f"grid: {key} = {_shortened(label(values))}")
    lines.append(f"seed: {run.seed}")
    if run.start["actions"] is not None:
        actions = _shortened(label(run.start["actions"]))
        lines.append(f"start: the agents' actions {actions}")
    if run.start["beliefs"] is not None:
        lines.append("start: given beliefs")
    return lines


def _learner_lines(run: Run) -> list[str]:
    """Return one line if all teams have the same learner, and otherwise one for each team."""
    learners = [_learner_label(run, team) for team in range(len(run.learners))]
    if len(set(learners)) == 1:
        return [f"learner: {_shortened(learners[0])}"]
    lines = []
    for team, learner in enumerate(learners):
        lines.append(f"learner of team {team}: {_shortened(learner)}")
    return lines


def _learner_label(run: Run, team: int) -> str:
    """Return a team's learner as one would write it, but for the fields that the grid sets."""
    description = run.learners[team]
    for key in run.grid:
        if key.startswith(GAME):
            continue
        path = key.removeprefix(f"{team}.").split(".")
        description = _marked_as_varied(description, path)
    return label(description)


def _marked_as_varied(description: Json, path: list[str]) -> Json:
    """Return a stored learner with the field at `path` marked, however deep it is wrapped."""
    if not isinstance(description, dict):
        return description
    marked = {}
    for name, value in description.items():
        if name != path[0]:
            marked[name] = _marked_as_varied(value, path)
        elif len(path) > 1:
            marked[name] = _marked_as_varied(value, path[1:])
        else:
            marked[name] = _VARIED
    return marked


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST:
        return text
    return text[:_LONGEST] + "..."
