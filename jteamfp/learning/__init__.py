"""What rules are written with: the protocol, the view, revision, schedules and learner_sets."""
