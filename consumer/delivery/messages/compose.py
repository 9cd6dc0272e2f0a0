from consumer.wording.compose import compose, trial_message

__all__ = ["compose", "trial_message"]
