"""Solves the glucose-insulin model of Hovorka et al., Physiol Meas 25, 905 (2004).

It solves it for many people at once. Time is in minutes. Glucose masses are in mmol/kg, and insulin
masses in mU/kg.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from glycast.settings import MG_DL_PER_MMOL_L

Floats = NDArray[np.float64]

STEP = 5  # minutes
MMOL_PER_GRAM = 1000 / 180.16

# These are the paper's parameters, under the paper's names.
K12 = 0.066  # transfer from the inaccessible glucose compartment
KA1, KA2, KA3 = 0.006, 0.06, 0.03  # deactivation of the three insulin actions
SIT, SID, SIE = 51.2e-4, 8.2e-4, 520e-4  # sensitivity of transport, disposal and production
KE = 0.138  # elimination of insulin from plasma
VG, VI = 0.16, 0.12  # distribution volumes, L/kg
AG = 0.8  # the share of carbohydrate that reaches the blood
EGP0 = 0.0161  # glucose production with no insulin
F01 = 0.0097  # glucose uptake that needs no insulin


@dataclass
class Bodies:
    """The model's state for several people. Each field has a value per person."""

    weight: Floats  # kg
    insulin_peak: Floats  # minutes to the fastest absorption of insulin; 55 in the paper
    # Shaped (10, people). The rows are glucose in the gut (2), insulin under the skin (2), insulin
    # in plasma, the actions of insulin (3), and glucose in the body (2).
    state: Floats

    @classmethod
    def at_rest(
        cls, weight: Floats, insulin_peak: Floats, sensitivity: Floats, glucose: float
    ) -> Self:
        """Return fasting bodies that stay at `glucose` (mg/dL) while given `resting_basal`."""
        acting = np.full_like(weight, _resting_insulin(glucose))
        plasma = acting / sensitivity
        skin = plasma * KE * VI * insulin_peak
        x1, x2, x3 = SIT * acting, SID * acting, SIE * acting
        q1 = np.full_like(weight, glucose / MG_DL_PER_MMOL_L * VG)
        gut = np.zeros_like(weight)
        state = [gut, gut, skin, skin, plasma, x1, x2, x3, q1, x1 * q1 / (K12 + x2)]
        return cls(weight, insulin_peak, np.array(state))

    @property
    def glucose(self) -> Floats:
        """Plasma glucose, in mg/dL."""
        return self.state[8] * (MG_DL_PER_MMOL_L / VG)

    def advance(
        self, insulin: Floats, carbs: Floats, meal_peak: Floats, sensitivity: Floats, flux: Floats
    ) -> None:
        """Advance five minutes by the midpoint method, with `insulin` (U) and `carbs` (g).

        Both are taken evenly over those minutes. `meal_peak` is the minutes to the fastest
        absorption of food (40 in the paper). `sensitivity` scales the paper's three sensitivities.
        `flux` is not in the paper: it adds or removes glucose (mmol/kg/min), for exercise and for
        all that nobody logs.
        """
        per_kg_minute = 1 / (self.weight * STEP)
        infused, eaten = 1000 * insulin * per_kg_minute, AG * MMOL_PER_GRAM * carbs * per_kg_minute

        def slope(state: Floats) -> Floats:
            """Return the rate of change of each row of the state, by the paper's equations."""
            d1, d2, s1, s2, plasma, x1, x2, x3, q1, q2 = state
            concentration, acting = q1 / VG, plasma * sensitivity
            uptake = (F01 - flux) * np.minimum(concentration / 4.5, 1)
            renal = 0.003 * VG * np.maximum(concentration - 9, 0)
            production = EGP0 * np.maximum(1 - x3, 0)
            transport = x1 * q1 - K12 * q2
            return np.array(
                [
                    eaten - d1 / meal_peak,
                    (d1 - d2) / meal_peak,
                    infused - s1 / self.insulin_peak,
                    (s1 - s2) / self.insulin_peak,
                    s2 / (self.insulin_peak * VI) - KE * plasma,
                    KA1 * (SIT * acting - x1),
                    KA2 * (SID * acting - x2),
                    KA3 * (SIE * acting - x3),
                    d2 / meal_peak + production - uptake - renal - transport,
                    transport - x2 * q2,
                ]
            )

        self.state = self.state + STEP * slope(self.state + STEP / 2 * slope(self.state))


def resting_basal(weight: float, sensitivity: float, glucose: float) -> float:
    """Return the rate (U/h) that holds a fasting body at `glucose`, from 81 to 162 mg/dL."""
    return _resting_insulin(glucose) / sensitivity * KE * VI * weight * 60 / 1000


def _resting_insulin(glucose: float) -> float:
    """Return the plasma insulin (mU/L) at which glucose production equals uptake.

    It is the positive root of a quadratic equation.
    """
    q1, surplus = glucose / MG_DL_PER_MMOL_L * VG, EGP0 - F01
    a = SID * (q1 * SIT + EGP0 * SIE)
    b = EGP0 * SIE * K12 - surplus * SID
    return (-b + (b * b + 4 * a * surplus * K12) ** 0.5) / (2 * a)
