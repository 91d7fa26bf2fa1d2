"""The smoothing study's ETS models, named by error, trend and season as in Hyndman's taxonomy."""

from functools import partial
from itertools import product
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.batched.ets import Error, Smoother, Trend
from glycast.forecasters.statistical.series import RollingForecaster, in_batches
from glycast.settings import Count
from glycast.timeline.series import Floats, Mask

# Most windows of CGM data want an alpha near 1.
_ALPHAS = (0.05, 0.3, 0.45, 0.6, 0.7, 0.85, 0.9999)
_BETAS = (0.0001, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.9999)
_ALPHAS_WITHOUT_TREND = (0.0001, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.9999)
_CELLS_PER_BATCH = 16_384


class _Ets(RollingForecaster):
    """A parameter left at None is fitted to each window, by maximum likelihood over a grid."""

    quick = True
    error: ClassVar[Error]
    trend: ClassVar[Trend] = "none"

    window: Annotated[Count, Field(ge=2)] = 48
    alpha: Annotated[float, Field(gt=0, le=1)] | None = None

    @property
    def online(self) -> bool:  # type: ignore[override]
        return len(self._candidates()) > 1

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        smoother = self.smoother()
        size = _CELLS_PER_BATCH // len(smoother.alphas)
        return in_batches(partial(smoother.forecast, horizon=self.horizon), size, values, measured)

    def smoother(self) -> Smoother:
        # Ties, as in a window without readings, go to the first: the nearest to the last value.
        alphas, betas = np.array(sorted(self._candidates(), key=lambda pair: -pair[0])).T
        return Smoother(self.error, self.trend, alphas, betas, self.window)

    def _candidates(self) -> list[tuple[float, float]]:
        return list(product(_ALPHAS_WITHOUT_TREND if self.alpha is None else [self.alpha], [0.0]))


class _TrendedEts(_Ets):
    trend: ClassVar[Trend] = "additive"

    beta: Annotated[float, Field(ge=0, le=1)] | None = None
    max_beta: Annotated[float, Field(gt=0, le=1)] = 1.0  # bounds a fitted beta

    def _candidates(self) -> list[tuple[float, float]]:
        alphas = _ALPHAS if self.alpha is None else [self.alpha]
        betas = [self.max_beta * share for share in _BETAS] if self.beta is None else [self.beta]
        return list(product(alphas, betas))


class EtsAnn(_Ets):
    """Simple exponential smoothing."""

    kind = "ets_ann"
    error = "additive"


class EtsMnn(_Ets):
    """Simple exponential smoothing with relative errors."""

    kind = "ets_mnn"
    error = "multiplicative"


class EtsAan(_TrendedEts):
    """Holt's linear trend."""

    kind = "ets_aan"
    error = "additive"


class EtsMan(_TrendedEts):
    """Holt's linear trend with relative errors."""

    kind = "ets_man"
    error = "multiplicative"


class EtsAmn(_TrendedEts):
    """Exponential trend with absolute errors."""

    kind = "ets_amn"
    error = "additive"
    trend = "multiplicative"

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        self.note("unstable: with additive errors, a multiplicative trend has infinite variance")
        return super().extrapolate(values, measured)


class EtsMmn(_TrendedEts):
    """Exponential trend with relative errors."""

    kind = "ets_mmn"
    error = "multiplicative"
    trend = "multiplicative"
