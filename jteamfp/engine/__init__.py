"""Run any learner: scan, batch, distribute, record, checkpoint and label."""
