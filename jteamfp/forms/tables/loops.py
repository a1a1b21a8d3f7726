"""The choice of loops for a `TeamGame`."""

from collections.abc import Sequence

from jteamfp.forms.tables.accelerator import WideTableLoop
from jteamfp.forms.tables.factored_sums import Ranks
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.replay import TableReplay
from jteamfp.forms.tables.running_payoffs import RunningPayoffs
from jteamfp.forms.tables.screened import ScreenedLoop, suits
from jteamfp.learning.protocol import Learners
from jteamfp.learning.units import Team
from jteamfp.seam.loop import Loops


def table_loops(teams: tuple[Team, ...], ranks: Ranks, learner_sets: Sequence[Learners]) -> Loops:
    """Return the loops that run a game of this shape with each of these lists of learners."""
    plain = _plain_loop(teams, ranks)
    wide = WideTableLoop(teams, plain.running)
    if all(suits(plain, learners) for learners in learner_sets):
        return Loops(cpu=ScreenedLoop(teams, plain.running), accelerator=wide)
    return Loops(cpu=plain, accelerator=wide)


def table_replay(teams: tuple[Team, ...], ranks: Ranks) -> TableReplay:
    """Return what goes over a path of play again, in a game of this shape."""
    return TableReplay(_plain_loop(teams, ranks))


def _plain_loop(teams: tuple[Team, ...], ranks: Ranks) -> TableLoop:
    sizes = tuple(team.size for team in teams)
    return TableLoop(teams, RunningPayoffs.of(sizes, ranks))
