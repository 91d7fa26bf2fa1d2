"""Exponential smoothing (ETS) models that are fitted afresh to the window of each origin.

The three letters of a name follow Hyndman's taxonomy. They give the error, the trend and the
season, each as additive (A), multiplicative (M) or none (N).
"""

from functools import partial
from itertools import product
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.batched.ets import ErrorType, EtsSmoother, TrendType
from glycast.forecasters.statistical.series import RollingForecaster, in_batches
from glycast.settings import Count
from glycast.timeline.series import Floats, Mask

# The candidate values of the smoothing parameters. Most CGM windows fit best with alpha near 1.
_ALPHAS = (0.05, 0.3, 0.45, 0.6, 0.7, 0.85, 0.9999)
_BETAS = (0.0001, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.9999)
_ALPHAS_WITHOUT_TREND = (0.0001, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.9999)
_VALUES_PER_BATCH = 16_384


class _Ets(RollingForecaster):
    """Base class of the ETS models.

    A smoothing parameter that is None is fitted to each window, by maximum likelihood over a grid.
    """

    quick = True
    error: ClassVar[ErrorType]
    trend: ClassVar[TrendType] = "none"

    window: Annotated[Count, Field(ge=2)] = 48
    alpha: Annotated[float, Field(gt=0, le=1)] | None = None

    @property
    def online(self) -> bool:  # type: ignore[override]
        """Whether a parameter is fitted at each origin, which counts as learning online."""
        return len(self._candidates()) > 1

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        smoother = self.smoother()
        size = _VALUES_PER_BATCH // len(smoother.alphas)
        return in_batches(partial(smoother.forecast, horizon=self.horizon), size, values, measured)

    def smoother(self) -> EtsSmoother:
        """Return the routine that smooths windows with this model's candidate parameters."""
        # The first candidate wins a tie, as in a window without readings. The largest alpha is put
        # first, since its forecast is the nearest to the last value.
        alphas, betas = np.array(sorted(self._candidates(), key=lambda pair: -pair[0])).T
        return EtsSmoother(self.error, self.trend, alphas, betas, self.window)

    def _candidates(self) -> list[tuple[float, float]]:
        """Return the (alpha, beta) pairs to try on each window."""
        return list(product(_ALPHAS_WITHOUT_TREND if self.alpha is None else [self.alpha], [0.0]))


class _TrendedEts(_Ets):
    """Base class of the ETS models that have a trend. `EtsAan` explains their settings."""

    trend: ClassVar[TrendType] = "additive"

    beta: Annotated[float, Field(ge=0, le=1)] | None = None
    max_beta: Annotated[float, Field(gt=0, le=1)] = 1.0

    def _candidates(self) -> list[tuple[float, float]]:
        alphas = _ALPHAS if self.alpha is None else [self.alpha]
        betas = [self.max_beta * share for share in _BETAS] if self.beta is None else [self.beta]
        return list(product(alphas, betas))


class EtsAnn(_Ets):
    """Simple exponential smoothing, ETS(A,N,N): a weighted mean that favours recent readings.

    Parameters
    ----------
    window
        The number of slots that are smoothed.
    alpha
        The share of each one-step error that is added to the level. None fits it to each window.
    """

    kind = "ets_ann"
    error = "additive"


class EtsMnn(_Ets):
    """Simple exponential smoothing with errors relative to the level, ETS(M,N,N).

    Its settings are those of `ets_ann`.
    """

    kind = "ets_mnn"
    error = "multiplicative"


class EtsAan(_TrendedEts):
    """Exponential smoothing with Holt's linear trend, ETS(A,A,N).

    Parameters
    ----------
    window
        The number of slots that are smoothed.
    alpha
        The share of each one-step error that is added to the level. None fits it to each window.
    beta
        Holt's beta: the share of each correction of the level that is added to the trend. None fits
        it to each window.
    max_beta
        The upper limit of a fitted `beta`.
    """

    kind = "ets_aan"
    error = "additive"


class EtsMan(_TrendedEts):
    """Exponential smoothing with a linear trend and errors relative to the level, ETS(M,A,N).

    Its settings are those of `ets_aan`.
    """

    kind = "ets_man"
    error = "multiplicative"


class EtsAmn(_TrendedEts):
    """Exponential smoothing with an exponential trend and additive errors, ETS(A,M,N).

    This combination is unstable, and the model warns of that. Its settings are those of `ets_aan`.
    """

    kind = "ets_amn"
    error = "additive"
    trend = "multiplicative"

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        self.note("unstable: with additive errors, a multiplicative trend has infinite variance")
        return super().extrapolate(values, measured)


class EtsMmn(_TrendedEts):
    """Exponential smoothing with an exponential trend and relative errors, ETS(M,M,N).

    Its settings are those of `ets_aan`.
    """

    kind = "ets_mmn"
    error = "multiplicative"
    trend = "multiplicative"
