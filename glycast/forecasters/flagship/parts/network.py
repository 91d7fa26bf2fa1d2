"""One member of the ensemble: a residual network with a person embedding and a mixture output."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.parts.rows import STRANGER, Rows
from glycast.forecasters.neural.modules.training import Weights, seeded
from glycast.timeline.series import Floats

_WIDTH = 128
_BLOCKS = 3
_COMPONENTS = 3
_RATE = 0.003
_WEIGHT_DECAY = 0.3
# Hiding groups and ids in training teaches it to do without them.
_GROUP_DROPOUT = 0.15
_PERSON_DROPOUT = 0.15
_MEAN_LOSS_WEIGHT = 0.5
_CURVE_POINTS = 20


class Network(nn.Module):
    def __init__(self, columns: int, people: int, steps: int) -> None:
        super().__init__()
        self.entry = nn.Linear(columns, _WIDTH)
        self.offset = nn.Embedding.from_pretrained(torch.zeros(people, _WIDTH), freeze=False)
        self.gain = nn.Embedding.from_pretrained(torch.zeros(people, columns), freeze=False)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.LayerNorm(_WIDTH, elementwise_affine=False),
                nn.Linear(_WIDTH, _WIDTH),
                nn.SiLU(),
                nn.Linear(_WIDTH, _WIDTH),
            )
            for _ in range(_BLOCKS)
        )
        self.head = nn.Linear(_WIDTH, 3 * _COMPONENTS * steps)
        with torch.no_grad():
            self.head.weight *= 0.1
            self.head.bias.view(3, _COMPONENTS, -1)[2] = torch.linspace(-1.5, 0, _COMPONENTS)[
                :, None
            ]

    def forward(self, inputs: Tensor, person: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Log weights, centres and scales as (components, rows, steps), and the last layer."""
        hidden = self.entry(inputs * (1 + self.gain(person))) + self.offset(person)
        for block in self.blocks:
            hidden = hidden + block(hidden)
        outputs = self.head(hidden).view(len(inputs), 3, _COMPONENTS, -1)
        weight, centre, scale = outputs.permute(1, 2, 0, 3).contiguous()
        return weight.log_softmax(0), centre, functional.softplus(scale) + 0.04, hidden


def train(
    rows: Rows, steps: int, batch_size: int, seed: int
) -> tuple[Weights, list[dict[str, float]]]:
    """AdamW on a fixed schedule, so that the newest days train it and are not held out."""
    rng = np.random.default_rng(seed)
    batches = rng.choice(len(rows.chance), (steps, batch_size), p=rows.chance)
    progress = np.arange(steps) / steps
    rates = _RATE * np.minimum(20 * (progress + 1 / steps), 1 - progress)
    losses = []
    with seeded(seed):
        network = Network(len(rows.group), rows.person.max() + 1, rows.targets.shape[1])
        optimiser = torch.optim.AdamW(
            network.parameters(), betas=(0.9, 0.99), weight_decay=_WEIGHT_DECAY, fused=True
        )
        for batch, rate in zip(batches, rates.tolist(), strict=True):
            shown = rng.random((len(batch), rows.group[-1] + 1)) >= _GROUP_DROPOUT
            shown[:, 0] = True
            person = np.where(
                rng.random(len(batch)) < _PERSON_DROPOUT, STRANGER, rows.person[batch]
            )
            inputs = rows.inputs[batch] * shown[:, rows.group]
            *mixture, _ = network(torch.from_numpy(inputs), torch.from_numpy(person))
            loss = _loss(torch.from_numpy(rows.targets[batch]), *mixture)
            optimiser.param_groups[0]["lr"] = rate
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
    curve = [
        {
            "step": int(part[-1]) + 1,
            "train_loss": float(np.take(losses, part).mean()),
            "learning_rate": float(rates[part[-1]]),
        }
        for part in np.array_split(np.arange(steps), min(_CURVE_POINTS, steps))
    ]
    return {name: values.numpy() for name, values in network.state_dict().items()}, curve


@torch.no_grad()
def run(weights: Weights, inputs: Floats, person: int) -> tuple[Mixture, Floats]:
    """The distribution of the scaled change from the last reading, and the last layer."""
    with seeded(0):
        steps = len(weights["head.bias"]) // (3 * _COMPONENTS)
        network = Network(inputs.shape[1], len(weights["offset.weight"]), steps)
        network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
        log_weight, centre, scale, hidden = network(
            torch.from_numpy(inputs), torch.tensor([person])
        )
    return Mixture(log_weight.exp().numpy(), centre.numpy(), scale.numpy()), hidden.numpy()


def _loss(targets: Tensor, log_weight: Tensor, centre: Tensor, scale: Tensor) -> Tensor:
    """The negative log likelihood, plus a Huber loss on the mean, over measured targets."""
    measured, targets = targets.isfinite(), targets.nan_to_num()
    z = (targets - centre) / scale
    log_density = (log_weight - z - 2 * functional.softplus(-z) - scale.log()).logsumexp(0)
    mean = (log_weight.exp() * centre).sum(0)
    miss = functional.huber_loss(mean, targets, reduction="none", delta=2.0)
    return ((_MEAN_LOSS_WEIGHT * miss - log_density) * measured).sum() / measured.sum().clamp(min=1)
