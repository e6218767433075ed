"""The hunting plan: the rule that sets each unit's effort, and the test of that rule."""
