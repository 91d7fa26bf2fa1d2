"""Describe how a model was trained and checked, in the words that every ranking uses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from glycast.scoring.foresight import TOO_GOOD

HEADINGS = ("Protocol", "Online", "Budget", "Inputs")
UNKNOWN = "unknown"
NO_FIT = "no fit"
BUDGET, NOT_AUDITED = "budget reached", "not audited"
LEAK = "leak: see its notes"


@dataclass(frozen=True)
class Terms:
    """The terms on which a model took the exam: what it could learn from, and any doubts.

    None means unknown, as for forecasts that were made outside glycast.
    """

    protocol: str | None = None
    online: bool | None = None  # whether it goes on learning during the test period
    inputs: str | None = None
    budget_reached: bool = False
    seeds: int = 1
    audited: bool | None = None
    leaked: bool = False
    too_good: bool = False
    pretrained_on: int = 0  # how many of the exam's people its shipped weights were trained on
    groups: str | None = None  # the attribute whose groups were left out in turn
    fitted_elsewhere: bool = False
    seen_people: int = 0  # how many of the exam's people a model from elsewhere was fitted on

    @classmethod
    def of(cls, compared: Mapping[str, Any]) -> Self:
        """Read the terms from a row of `comparison.csv`. Earlier releases wrote fewer columns."""
        given: dict[str, Any] = {name: compared.get(name) for name in cls.__dataclass_fields__}
        return cls(**{name: value for name, value in given.items() if not pd.isna(value)})

    @property
    def suspicions(self) -> list[str]:
        """The signs that the model saw the readings that it was to forecast."""
        return [words for words, holds in ((LEAK, self.leaked), (TOO_GOOD, self.too_good)) if holds]

    @property
    def cautions(self) -> str:
        """Every reason to doubt that the model's scores would hold for other people."""
        cautions = self.suspicions + [NOT_AUDITED] * (self.audited is False)
        if self.pretrained_on:
            cautions.append(f"pre-trained on {self.pretrained_on:.0f} of these people")
        if self.seen_people:
            cautions.append(f"already fitted on {self.seen_people:.0f} of these people")
        return "; ".join(cautions)

    @property
    def external_validation(self) -> str:
        """Words for how the model was kept from these people's data; empty for an ordinary fit."""
        if self.fitted_elsewhere:
            return f"fitted elsewhere; has seen {self.seen_people:.0f} of these people"
        return f"one {self.groups} left out at a time" if self.groups else ""

    def columns(self) -> tuple[str, ...]:
        """Return the model's text for each of `HEADINGS`."""
        return (
            self._with_external_validation(self.protocol or UNKNOWN),
            {True: "yes", False: "no", None: UNKNOWN}[self.online],
            "reached" if self.budget_reached else "within" if self.protocol else UNKNOWN,
            self.inputs or UNKNOWN,
        )

    @property
    def protocol_in_words(self) -> str:
        """The protocol as a sentence would name it: "no fit" in place of "none"."""
        return self._with_external_validation(
            NO_FIT if self.protocol == "none" else self.protocol or UNKNOWN
        )

    def __str__(self) -> str:
        if self.protocol is None:
            parts = [f"protocol, online learning and inputs {UNKNOWN}"]
        else:
            online = "learns online" if self.online else "not online"
            parts = [
                f"{self.protocol_in_words}, {online}",
                f"inputs: {(self.inputs or UNKNOWN).replace(' ', ', ')}",
            ]
        parts += [BUDGET] * self.budget_reached + [f"{self.seeds} seeds"] * (self.seeds > 1)
        return "; ".join(parts)

    def _with_external_validation(self, protocol: str) -> str:
        return f"{protocol} ({self.external_validation})" if self.external_validation else protocol
