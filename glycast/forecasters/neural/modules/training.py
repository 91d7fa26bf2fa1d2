"""The training loop that every network shares."""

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
InputsAndTargets = tuple[Floats, Floats]  # a target is NaN where it does not count

_FEWEST_CHECKS = 10  # of the validation loss, in a run that does not stop early
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class Schedule:
    """The settings of one training run."""

    steps: int  # gradient steps
    batch_size: int
    first_rate: float  # the learning rate falls exponentially from this to `last_rate`
    last_rate: float
    patience: int | None  # stop after this many validation checks without a new best
    loss: str  # "mse" or "mae"
    gradient_limit: float | None = 1.0  # the gradient's norm is clipped to this
    bfloat16: bool = False


@dataclass(frozen=True)
class TrainingResult:
    """What a training run gives back."""

    weights: Weights  # those with the least validation loss; without validation, the last ones
    curve: list[dict[str, float]]  # the losses and the learning rate at each check
    stopped_early: bool


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Run a block with torch seeded and on one thread, and restore both afterwards.

    A job's result then does not depend on the jobs that ran before it.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=range(min(torch.cuda.device_count(), 1))):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def assemble(body: nn.Module, sigmoid: bool, weights: Weights | None) -> nn.Module:
    """Return the network that is trained or run, on the GPU if there is one.

    It is `body`, loaded with `weights` if they are given, and with `sigmoid` it ends in a sigmoid.
    """
    if weights:
        body.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return (nn.Sequential(body, nn.Sigmoid()) if sigmoid else nn.Sequential(body)).to(_device())


def train(
    network: nn.Module,
    rows: InputsAndTargets,
    validation: InputsAndTargets | None,
    schedule: Schedule,
) -> TrainingResult:
    """Train the network with Adam, at a learning rate that falls exponentially.

    The result holds the weights with the least loss on `validation`, or without that the last ones.
    """
    inputs, targets = map(_tensor, rows)
    error: Callable[[Tensor], Tensor] = torch.abs if schedule.loss == "mae" else torch.square
    take_step = adam_steps(list(network.parameters()), schedule.gradient_limit)
    precision = partial(torch.autocast, _device(), torch.bfloat16, enabled=schedule.bfloat16)
    per_epoch = math.ceil(len(inputs) / schedule.batch_size)
    check_every = min(per_epoch, math.ceil(schedule.steps / _FEWEST_CHECKS))
    batches = _batches(len(inputs), schedule.batch_size)
    rates = np.geomspace(schedule.first_rate, schedule.last_rate, schedule.steps).tolist()

    best_loss, best_weights, checks_since_best = math.inf, None, 0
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
            take_step(rate)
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
            best_loss, best_weights, checks_since_best = validation_loss, _weights_of(network), 0
        elif validation and (checks_since_best := checks_since_best + 1) == schedule.patience:
            break
    if not validation and math.isfinite(curve[-1]["train_loss"]):
        best_weights = _weights_of(network)
    if best_weights is None:
        raise GlycastError("training diverged: lower `learning_rate`")
    return TrainingResult(best_weights, curve, stopped_early=curve[-1]["step"] < schedule.steps)


def has_bfloat16() -> bool:
    """Return whether this processor or GPU can train in bfloat16."""
    if _device() == "cuda":
        return torch.cuda.is_bf16_supported()
    # Try a tiny LSTM. On a processor without bfloat16 instructions, torch's LSTM fails and its
    # other layers are very slow.
    try:
        with seeded(0), torch.autocast("cpu", torch.bfloat16):
            outputs, _ = nn.LSTM(1, 1)(torch.zeros(1, 1, 1))
    except RuntimeError:
        return False
    return outputs.dtype == torch.bfloat16


@torch.no_grad()
def run(network: nn.Module, inputs: Floats) -> Floats:
    """Return the network's outputs for these inputs, without dropout or gradients."""
    network.eval()
    outputs = [network(batch) for batch in _tensor(inputs).split(_ROWS_AT_ONCE)]
    return torch.cat(outputs).float().cpu().numpy()


def adam_steps(
    weights: list[nn.Parameter],
    gradient_limit: float | None = None,
    beta2: float = 0.999,
    weight_decay: float = 0.0,
) -> Callable[[float], None]:
    """Return a function that takes one AdamW step, at the learning rate that it is given.

    This calls torch's functional form, since `torch.optim.AdamW` spends two seconds on imports.
    """
    means, squares = ([torch.zeros_like(weight) for weight in weights] for _ in range(2))
    counts = [torch.zeros((), device=_device()) for _ in weights]

    @torch.no_grad()
    def take_step(rate: float) -> None:
        if gradient_limit:
            nn.utils.clip_grad_norm_(weights, gradient_limit, foreach=True)
        gradients = [torch.zeros_like(w) if w.grad is None else w.grad for w in weights]
        adamw(
            [*weights], gradients, means, squares, [], counts, fused=True, amsgrad=False,
            lr=rate, beta1=0.9, beta2=beta2, eps=1e-8, weight_decay=weight_decay, maximize=False,
        )  # fmt: skip

    return take_step


def _masked_mean(error: Callable[[Tensor], Tensor], outputs: Tensor, targets: Tensor) -> Tensor:
    """Return the mean error over the targets that are not NaN."""
    known = ~targets.isnan()
    return (error(outputs - targets.nan_to_num()) * known).sum() / known.sum().clamp(min=1)


def _batches(rows: int, size: int) -> Iterator[Tensor]:
    """Yield the row numbers of one batch after another without end, reshuffled at each epoch."""
    while True:
        yield from torch.randperm(rows).split(size)


def _weights_of(network: nn.Module) -> Weights:
    """Return a copy of the weights of the `body` that `assemble` wrapped, as NumPy arrays."""
    body = network.get_submodule("0")
    return {name: values.cpu().numpy().copy() for name, values in body.state_dict().items()}


def _tensor(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32, device=_device())


def _device() -> str:
    return "cuda" if torch.cuda.is_available() else "cpu"
