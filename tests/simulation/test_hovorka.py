import numpy as np
import pytest
from scipy.integrate import solve_ivp

from glycast.simulation import hovorka
from glycast.simulation.hovorka import STEP, Bodies, resting_basal


def trace(bodies, insulin, carbs, sensitivity=1.0):
    glucose = []
    for units, grams in zip(insulin, carbs, strict=True):
        bodies.advance(np.array([units]), np.array([grams]), 40.0, sensitivity, 0.0)
        glucose.append(bodies.glucose[0])
    return np.array(glucose)


def body(weight=70.0, sensitivity=1.0, glucose=110):
    return Bodies.at_rest(np.array([weight]), np.array([55.0]), np.array([sensitivity]), glucose)


@pytest.mark.parametrize(("weight", "sensitivity", "glucose"), [(70.0, 1, 90), (95.0, 0.4, 150)])
def test_the_resting_basal_holds_a_fasting_body_steady(weight, sensitivity, glucose):
    insulin = np.full(288, resting_basal(weight, sensitivity, glucose) * STEP / 60)
    fasting = trace(body(weight, sensitivity, glucose), insulin, np.zeros(288), sensitivity)
    assert fasting == pytest.approx(glucose)


# The midpoint method's error falls with the square of the step.
@pytest.mark.parametrize(("step", "tolerance"), [(STEP, 1.5), (1, 1.5 / STEP**2)])
def test_a_meal_and_a_bolus_follow_the_published_equations(step, tolerance, monkeypatch):
    monkeypatch.setattr(hovorka, "STEP", step)
    weight, basal = 70, resting_basal(70, 1, 110)

    def published(t, y):  # for the whole body, in mmol and mU
        s1, s2, i, x1, x2, x3, q1, q2 = y
        g, since_meal = q1 / (0.16 * weight), max(t - step / 2, 0)
        gut = 80 / 0.18016 * 0.8 * since_meal * np.exp(-since_meal / 40) / 40**2
        f01 = 0.0097 * weight * min(g / 4.5, 1)
        renal = 0.003 * max(g - 9, 0) * 0.16 * weight
        return [
            basal * 1000 / 60 + (t < step) * 5000 / step - s1 / 55,
            (s1 - s2) / 55,
            s2 / 55 / (0.12 * weight) - 0.138 * i,
            0.006 * (51.2e-4 * i - x1),
            0.06 * (8.2e-4 * i - x2),
            0.03 * (520e-4 * i - x3),
            gut + 0.0161 * weight * max(1 - x3, 0) - f01 - renal - x1 * q1 + 0.066 * q2,
            x1 * q1 - (0.066 + x2) * q2,
        ]

    start = body().state[2:, 0] * [weight, weight, 1, 1, 1, 1, weight, weight]
    minutes = np.arange(step, 481, step)
    exact = solve_ivp(published, (0, minutes[-1]), start, t_eval=minutes, max_step=1, rtol=1e-8).y[
        6
    ]
    exact *= 18.016 / (0.16 * weight)

    at_once = minutes == step
    ours = trace(body(), basal * step / 60 + 5.0 * at_once, 80.0 * at_once)
    assert exact.max() > 180
    assert exact.min() < 70
    assert ours == pytest.approx(exact, abs=tolerance)
