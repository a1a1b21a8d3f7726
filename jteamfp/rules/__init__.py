"""The built-in rules. Each has one file in this folder, and one entry in a table below.

The names in `jteamfp`, the command's flags and the names in stored files all follow from these
tables. This module imports no rule, so that `jteamfp --help` can read it without loading JAX.
"""

from typing import NamedTuple


class Field(NamedTuple):
    """A rule's setting that has a flag on the command line.

    Attributes:
        name: the name of the rule's field. The flag is the same with hyphens for underscores.
        help: what the field is, in a few words.
        default: its default, as `--help` shows it; "" if there is none to show.
        metavar: what `--help` calls the value; "" for the name in capitals.
        is_whole: whether the value is a whole number.
    """

    name: str
    help: str
    default: str = ""
    metavar: str = ""
    is_whole: bool = False


class Entry:
    """Where a rule is, and which of its fields have flags.

    Args:
        file: the name of the rule's file in this folder, without ".py".
        class_name: the name of its class, which is also its name in `jteamfp` and in stored files.
        fields: the settings that the command line may give it.
    """

    def __init__(self, file: str, class_name: str, *fields: Field) -> None:
        self.module = f"{__name__}.{file}"
        self.class_name = class_name
        self.fields = fields


TAU = Field("tau", "the temperature", "0.1")
STEP_SIZE = Field("step_size", "a constant step size for beliefs", "1/(k+1)", metavar="ALPHA")
GROUPS = Field("groups", "agents revise in groups of this size", metavar="SIZE", is_whole=True)
DELTA = Field("delta", "the chance to revise", "0.2")
WEIGHTS_RATE = Field("rate", "the learning rate", "0.05")
OPTIMISM = Field("optimism", "the extra weight of the last step", "0", metavar="WEIGHT")
Q_RATE = Field("rate", "the learning rate", "0.01")

# The rules that choose a team's actions, by the names that `--learner` takes.
RULES = {
    "team-fp": Entry("team_fp", "TeamFP", TAU, GROUPS, STEP_SIZE),
    "independent-team-fp": Entry("independent", "IndependentTeamFP", TAU, DELTA, STEP_SIZE),
    "binary-team-fp": Entry("binary", "BinaryTeamFP", TAU, STEP_SIZE),
    "smooth-fp": Entry("smooth_fp", "SmoothFP", TAU, STEP_SIZE),
    "multiplicative-weights": Entry(
        "multiplicative_weights", "MultiplicativeWeights", WEIGHTS_RATE, OPTIMISM
    ),
    "regret-matching": Entry("regret_matching", "RegretMatching"),
    "q-learning": Entry("q_learning", "QLearning", TAU, Q_RATE),
    "stationary": Entry("stationary", "Stationary"),
}

# The learners that play one of those rules in a Markov game, by the names that `--model` takes.
WRAPPERS = {
    "based": Entry("model_based", "ModelBased"),
    "free": Entry("model_free", "ModelFree"),
}
