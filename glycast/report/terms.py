"""The terms on which a model sat the exam, in the words that every ranking uses."""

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
    """None is unknown, as for forecasts that were made elsewhere."""

    protocol: str | None = None
    online: bool | None = None
    inputs: str | None = None
    budget_reached: bool = False
    seeds: int = 1
    audited: bool | None = None
    leaked: bool = False
    too_good: bool = False
    pretrained_on: int = 0  # of the people who sit the exam
    groups: str | None = None  # the attribute whose groups were left out in turn
    fitted_elsewhere: bool = False
    seen_people: int = 0  # those of the exam whom a model from elsewhere was fitted on

    @classmethod
    def of(cls, compared: Mapping[str, Any]) -> Self:
        """From the model's row of `comparison.csv`, which at first had none of these columns."""
        given: dict[str, Any] = {name: compared.get(name) for name in cls.__dataclass_fields__}
        return cls(**{name: value for name, value in given.items() if not pd.isna(value)})

    @property
    def suspicions(self) -> list[str]:
        """Signs that it saw the answers."""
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
    def validation(self) -> str:
        """Say how the model was kept from these people's data, if it was in a special way."""
        if self.fitted_elsewhere:
            return f"fitted elsewhere; has seen {self.seen_people:.0f} of these people"
        return f"one {self.groups} left out at a time" if self.groups else ""

    def columns(self) -> tuple[str, ...]:
        """Under `HEADINGS`."""
        return (
            self._with_validation(self.protocol or UNKNOWN),
            {True: "yes", False: "no", None: UNKNOWN}[self.online],
            "reached" if self.budget_reached else "within" if self.protocol else UNKNOWN,
            self.inputs or UNKNOWN,
        )

    @property
    def fit(self) -> str:
        """The protocol, in words for a sentence."""
        return self._with_validation(
            NO_FIT if self.protocol == "none" else self.protocol or UNKNOWN
        )

    def __str__(self) -> str:
        if self.protocol is None:
            parts = [f"protocol, online learning and inputs {UNKNOWN}"]
        else:
            online = "learns online" if self.online else "not online"
            parts = [f"{self.fit}, {online}", f"from {(self.inputs or UNKNOWN).replace(' ', ', ')}"]
        parts += [BUDGET] * self.budget_reached + [f"{self.seeds} seeds"] * (self.seeds > 1)
        return "; ".join(parts)

    def _with_validation(self, protocol: str) -> str:
        return f"{protocol} ({self.validation})" if self.validation else protocol
