"""How a `NetworkGame` answers the seam."""

from collections.abc import Mapping, Sequence

import numpy as np
from jax import Array

from jteamfp.forms.network import answers
from jteamfp.forms.network.accelerator import WideNetworkLoop
from jteamfp.forms.network.evidence import NetworkEvidence
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.network.loop import NetworkLoop
from jteamfp.forms.network.results import network_play
from jteamfp.forms.network.stored import STORED
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form, Play
from jteamfp.seam.loop import Loops


class NetworkForm(Form[NetworkGame]):
    """The form of a `NetworkGame`."""

    kind = "network"
    game_type = NetworkGame
    stored = STORED

    final_play = "local_belief"

    @property
    def launches(self) -> int:
        return 20

    def exact_teams(self) -> Sequence[bool]:
        return answers.exact_teams(self.game)

    def loops(self, *learner_sets: Learners) -> Loops:
        loop, *_ = (NetworkLoop.of(self.game, learners) for learners in learner_sets)
        wide = WideNetworkLoop.of(self.game, learner_sets[0])
        return Loops(loop, wide)

    def score(self, strategies: Sequence[AnyArray]) -> tuple[AnyArray, AnyArray, AnyArray]:
        return answers.score(self.game, strategies)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        return answers.payoffs(self.game, strategies)

    def equilibrium(self) -> list[np.ndarray]:
        return answers.equilibrium(self.game)

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
        return answers.rest_point(self.game, chains)

    def evidence(self, strategies: Sequence[np.ndarray]) -> NetworkEvidence:
        return NetworkEvidence(self.game, strategies)

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        return Play(*network_play(self.game, results))
