"""Running an accelerator's loop on the CPU."""

import numpy as np

from jteamfp.engine.rollout import as_constant, prepare, rollout_of, run_trial
from jteamfp.seam.registry import form_of


def wide_rollout(key, game, learner, *, steps, start=None, record=None):
    """Return what `jt.rollout` returns on an accelerator."""
    trial, given, opening, record = prepare(key, game, learner, steps, start, record)
    ending = run_trial(trial.widened(), as_constant, given, opening, record.steps, np.int32(steps))
    return rollout_of(ending, record.steps, form_of(game).widths, steps)
