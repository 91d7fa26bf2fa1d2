"""The one training loop that every network shares."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adamw import adamw

from glycast.errors import GlycastError
from glycast.timeline.series import Floats

Weights = dict[str, Floats]
Table = tuple[Floats, Floats]  # inputs, and targets that are NaN where they do not count

_FEWEST_CHECKS = 10
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class Schedule:
    steps: int
    batch_size: int
    first_rate: float
    last_rate: float
    patience: int | None  # validation checks without a new best
    loss: str  # mse | mae
    gradient_limit: float | None = 1.0
    bfloat16: bool = False


@dataclass(frozen=True)
class Trained:
    weights: Weights  # at the check with the least validation loss, or else the last
    curve: list[dict[str, float]]
    stopped_early: bool


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """One thread and a random stream of its own, so that no job affects another."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=range(min(torch.cuda.device_count(), 1))):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def assemble(body: nn.Module, sigmoid: bool, weights: Weights | None) -> nn.Module:
    """The network on the GPU if there is one, with any weights that it has learnt."""
    if weights:
        body.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return (nn.Sequential(body, nn.Sigmoid()) if sigmoid else nn.Sequential(body)).to(_device())


def train(network: nn.Module, rows: Table, validation: Table | None, schedule: Schedule) -> Trained:
    """Adam at an exponentially falling rate. Without `validation`, the last weights are kept."""
    inputs, targets = map(_tensor, rows)
    error: Callable[[Tensor], Tensor] = torch.abs if schedule.loss == "mae" else torch.square
    descend = adam_steps(list(network.parameters()), schedule.gradient_limit)
    precision = partial(torch.autocast, _device(), torch.bfloat16, enabled=schedule.bfloat16)
    per_epoch = math.ceil(len(inputs) / schedule.batch_size)
    check_every = min(per_epoch, math.ceil(schedule.steps / _FEWEST_CHECKS))
    batches = _batches(len(inputs), schedule.batch_size)
    rates = np.geomspace(schedule.first_rate, schedule.last_rate, schedule.steps).tolist()

    best_loss, best_weights, waited = math.inf, None, 0
    curve: list[dict[str, float]] = []
    for start in range(0, schedule.steps, check_every):
        network.train()
        losses = []
        for rate, batch in zip(islice(rates, start, start + check_every), batches, strict=False):
            network.zero_grad()
            with precision():
                outputs = network(inputs[batch])
            loss = _masked_mean(error, outputs, targets[batch])
            loss.backward()
            descend(rate)
            losses.append(loss.item())
        validation_loss = math.nan
        if validation:
            with precision():
                outputs = _tensor(run(network, validation[0]))
            validation_loss = _masked_mean(error, outputs, _tensor(validation[1])).item()
        curve.append(
            {
                "step": start + len(losses),
                "train_loss": float(np.mean(losses)),
                "validation_loss": validation_loss,
                "learning_rate": rates[start + len(losses) - 1],
            }
        )
        if validation_loss <= best_loss:
            best_loss, best_weights, waited = validation_loss, _weights_of(network), 0
        elif validation and (waited := waited + 1) == schedule.patience:
            break
    if not validation and math.isfinite(curve[-1]["train_loss"]):
        best_weights = _weights_of(network)
    if best_weights is None:
        raise GlycastError("training diverged: lower `learning_rate`")
    return Trained(best_weights, curve, stopped_early=curve[-1]["step"] < schedule.steps)


def has_bfloat16() -> bool:
    """Whether this device can train in bfloat16."""
    if _device() == "cuda":
        return torch.cuda.is_bf16_supported()
    # On a processor without the instructions, torch's LSTM fails and its other layers crawl.
    try:
        with seeded(0), torch.autocast("cpu", torch.bfloat16):
            outputs, _ = nn.LSTM(1, 1)(torch.zeros(1, 1, 1))
    except RuntimeError:
        return False
    return outputs.dtype == torch.bfloat16


@torch.no_grad()
def run(network: nn.Module, inputs: Floats) -> Floats:
    network.eval()
    outputs = [network(batch) for batch in _tensor(inputs).split(_ROWS_AT_ONCE)]
    return torch.cat(outputs).float().cpu().numpy()


def adam_steps(
    weights: list[nn.Parameter],
    gradient_limit: float | None = None,
    beta2: float = 0.999,
    weight_decay: float = 0.0,
) -> Callable[[float], None]:
    """A step of AdamW at a given rate. `torch.optim.AdamW` would spend two seconds on imports."""
    means, squares = ([torch.zeros_like(weight) for weight in weights] for _ in range(2))
    counts = [torch.zeros((), device=_device()) for _ in weights]

    @torch.no_grad()
    def descend(rate: float) -> None:
        if gradient_limit:
            nn.utils.clip_grad_norm_(weights, gradient_limit, foreach=True)
        gradients = [torch.zeros_like(w) if w.grad is None else w.grad for w in weights]
        adamw(
            [*weights], gradients, means, squares, [], counts, fused=True, amsgrad=False,
            lr=rate, beta1=0.9, beta2=beta2, eps=1e-8, weight_decay=weight_decay, maximize=False,
        )  # fmt: skip

    return descend


def _masked_mean(error: Callable[[Tensor], Tensor], outputs: Tensor, targets: Tensor) -> Tensor:
    known = ~targets.isnan()
    return (error(outputs - targets.nan_to_num()) * known).sum() / known.sum().clamp(min=1)


def _batches(rows: int, size: int) -> Iterator[Tensor]:
    while True:
        yield from torch.randperm(rows).split(size)


def _weights_of(network: nn.Module) -> Weights:
    body = network.get_submodule("0")
    return {name: values.cpu().numpy().copy() for name, values in body.state_dict().items()}


def _tensor(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32, device=_device())


def _device() -> str:
    return "cuda" if torch.cuda.is_available() else "cpu"
