"""Fit one network with torch. `network.py` runs the same layers from its weights."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from glycast.forecasters.flagship.parts.network import BLOCKS, COMPONENTS, LEAST_SCALE, Weights
from glycast.forecasters.flagship.parts.rows import STRANGER, TrainingRows
from glycast.forecasters.neural.modules.training import adam_steps, seeded

_WIDTH = 128
_RATE = 0.003
_WEIGHT_DECAY = 0.3
# Hiding feature groups and ids in training teaches the network to do without them.
_GROUP_DROPOUT = 0.25
_PERSON_DROPOUT = 0.15
_MEAN_LOSS_WEIGHT = 0.5
_CURVE_POINTS = 20


class MixtureNetwork(nn.Module):
    """A residual network with an embedding per person, which gives a mixture for each step."""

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
            for _ in range(BLOCKS)
        )
        self.head = nn.Linear(_WIDTH, 3 * COMPONENTS * steps)
        with torch.no_grad():
            self.head.weight *= 0.1
            self.head.bias.view(3, COMPONENTS, -1)[2] = torch.linspace(-1.5, 0, COMPONENTS)[:, None]

    def forward(self, inputs: Tensor, person: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log weights, centres and scales, each as (components, steps, rows)."""
        if self.gain.num_embeddings == 1:
            hidden = self.entry(inputs)
        else:
            hidden = self.entry(inputs * (1 + self.gain(person))) + self.offset(person)
        for block in self.blocks:
            hidden = hidden + block(hidden)
        outputs = torch.addmm(self.head.bias[:, None], self.head.weight, hidden.T)
        weight, centre, scale = outputs.view(3, COMPONENTS, -1, len(inputs))
        return weight.log_softmax(0), centre, functional.softplus(scale) + LEAST_SCALE


def train(
    rows: TrainingRows, steps: int, batch_size: int, seed: int
) -> tuple[Weights, list[dict[str, float]]]:
    """Fit one network with AdamW, and return its weights and its learning curve.

    The schedule is fixed. Early stopping would hold out the newest days, which matter most.
    """
    rng = np.random.default_rng(seed)
    # Evenly spaced draws give each row the number of turns that its chance implies, to within one.
    draws = (np.arange(steps * batch_size) + rng.random()) / (steps * batch_size)
    batches = rng.permutation(np.searchsorted(np.cumsum(rows.chance)[:-1], draws))
    progress = np.arange(steps) / steps
    rates = _RATE * np.minimum(20 * (progress + 1 / steps), 1 - progress)
    emphasis = torch.from_numpy(rows.emphasis[:, None])
    losses = []
    with seeded(seed):
        network = MixtureNetwork(len(rows.group), rows.person.max() + 1, rows.targets.shape[1])
        descend = adam_steps(list(network.parameters()), beta2=0.99, weight_decay=_WEIGHT_DECAY)
        for batch, rate in zip(batches.reshape(steps, -1), rates.tolist(), strict=True):
            shown = rng.random((len(batch), rows.group[-1] + 1)) >= _GROUP_DROPOUT
            shown[:, 0] = shown[np.arange(len(batch)), rows.needed_group[batch]] = True
            person = np.where(
                rng.random(len(batch)) < _PERSON_DROPOUT, STRANGER, rows.person[batch]
            )
            inputs = torch.from_numpy(rows.inputs[batch]).float()
            inputs *= torch.from_numpy(shown.take(rows.group, axis=1))
            mixture = network(inputs, torch.from_numpy(person))
            loss = _loss(torch.from_numpy(rows.targets[batch].T.copy()), emphasis, *mixture)
            network.zero_grad()
            loss.backward()
            descend(rate)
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


def _loss(
    targets: Tensor, emphasis: Tensor, log_weight: Tensor, centre: Tensor, scale: Tensor
) -> Tensor:
    """Return the negative log likelihood, plus a Huber loss on the mean, over measured targets."""
    counts, targets = ~targets.isnan() * emphasis, targets.nan_to_num()
    z = (targets - centre) / scale
    log_density = (log_weight - z - 2 * functional.softplus(-z) - scale.log()).logsumexp(0)
    mean = (log_weight.exp() * centre).sum(0)
    miss = functional.huber_loss(mean, targets, reduction="none", delta=2.0)
    return ((_MEAN_LOSS_WEIGHT * miss - log_density) * counts).sum() / counts.sum().clamp(min=1)
