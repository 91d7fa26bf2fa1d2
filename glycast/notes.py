"""The words by which a model's notes are recognised. Saved models hold them, so they stay."""

BUDGET, LEAK, NOT_AUDITED = "budget reached", "leak:", "not audited"
SEEN = "it was trained on part of this person's record"
