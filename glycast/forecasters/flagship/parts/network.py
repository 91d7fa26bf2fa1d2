"""One member of the ensemble: a residual network with a person embedding and a mixture output.

This module runs it in NumPy, so that a forecast need not import torch. `training.py` fits it.
"""

import numpy as np

from glycast.forecasters.flagship.parts.mixture import Mixture, logistic
from glycast.timeline.series import Floats

Weights = dict[str, Floats]

BLOCKS = 3
COMPONENTS = 3
LEAST_SCALE = 0.04


def run(weights: Weights, inputs: Floats, person: int) -> tuple[Mixture, list[Floats]]:
    """Return the distribution of the scaled change from the last reading, and the hidden layers.

    The layers are the activations inside each block, and then those that feed the output layer.
    """

    def linear(name: str, values: Floats) -> Floats:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    hidden = linear("entry", inputs * (1 + weights["gain.weight"][person]))
    hidden += weights["offset.weight"][person]
    layers = []
    for block in range(BLOCKS):
        inner = linear(f"blocks.{block}.1", unit_rows(hidden - hidden.mean(axis=1, keepdims=True)))
        layers.append(inner * logistic(inner))
        hidden = hidden + linear(f"blocks.{block}.3", layers[-1])
    outputs = linear("head", hidden).reshape(len(inputs), 3, COMPONENTS, -1)
    weight, centre, scale = np.ascontiguousarray(outputs.transpose(1, 2, 0, 3))
    weight = np.exp(weight - weight.max(axis=0))
    softplus = np.maximum(scale, 0) + np.log1p(np.exp(-np.abs(scale)))
    return Mixture(weight / weight.sum(axis=0), centre, softplus + LEAST_SCALE), [*layers, hidden]


def unit_rows(values: Floats) -> Floats:
    """Return each row divided by its root mean square."""
    squares = np.einsum("ij,ij->i", values, values) / values.shape[1]
    return values / np.sqrt(squares + 1e-5)[:, None]
