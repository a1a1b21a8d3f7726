"""How a `TeamGame` answers the seam."""

from collections.abc import Mapping, Sequence

import numpy as np
from jax import Array

from jteamfp.forms.tables import answers
from jteamfp.forms.tables.accelerator import WideTableLoop
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.replay import TableReplay
from jteamfp.forms.tables.screened import ScreenedLoop, suits
from jteamfp.forms.tables.stored import STORED
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.form import Form, Play
from jteamfp.seam.loop import Loops
from jteamfp.seam.results import joint_play


class TableForm(Form[TeamGame]):
    """The form of a `TeamGame`."""

    kind = "dense"
    game_type = TeamGame
    stored = STORED

    def replay(self) -> TableReplay:
        return TableReplay(TableLoop.of(self.game, ()))

    def loops(self, *learner_sets: Learners) -> Loops:
        loop, *_ = (TableLoop.of(self.game, learners) for learners in learner_sets)
        wide = WideTableLoop.of(self.game, learner_sets[0])
        if all(suits(loop, learners) for learners in learner_sets):
            return Loops(ScreenedLoop(loop.teams, loop.banks), wide)
        return Loops(loop, wide)

    def score(self, strategies: Sequence[AnyArray]) -> tuple[AnyArray, AnyArray, AnyArray]:
        return answers.score(self.game, strategies)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        return answers.payoffs(self.game, strategies)

    def equilibrium(self) -> list[np.ndarray]:
        return answers.equilibrium(self.game)

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
        return answers.rest_point(self.game, chains)

    def evidence(self, strategies: Sequence[np.ndarray]) -> Evidence:
        return Evidence(self.game, strategies)

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        return Play(*joint_play(self.game, results))
