from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

from glycast.errors import GlycastError
from glycast.forecasters.neural.attention import Attention
from glycast.forecasters.neural.lstm import Lstm
from glycast.forecasters.neural.mlp import Mlp
from glycast.forecasters.neural.modules import training
from glycast.forecasters.neural.modules.anfis import SugenoRules
from glycast.forecasters.neural.modules.attention import AttentionBlock
from glycast.forecasters.neural.modules.training import Schedule, assemble, run, seeded, train
from glycast.forecasters.registry import configure
from glycast.settings import load_settings
from tests.forecasters.window_cases import wavy_exam

PARAMS = Path(__file__).parents[3] / "params.yaml"
INPUTS = np.linspace(-1, 1, 16)[:, None]


def line_through_zero():
    layer = nn.Linear(1, 1, bias=False)
    nn.init.zeros_(layer.weight)
    return assemble(layer, sigmoid=False, weights=None)


@pytest.mark.parametrize(("name", "count"), [("lstm_deep", 527_233 + 1_792), ("attention", 15_001)])
def test_with_one_output_a_network_has_its_papers_number_of_parameters(name, count):
    settings = load_settings(PARAMS).model_copy(update={"horizon": 1})
    network = configure(name, settings, {"lstm": Lstm, "attention": Attention}).build(channels=4)
    assert sum(weights.numel() for weights in network.parameters()) == count


def test_an_attention_block_equals_the_textbook_formula():
    with seeded(0):
        block, sequence = AttentionBlock(width=4, heads=3, key_size=16), torch.randn(2, 7, 4)
    query, key, value = (
        layer(sequence).unflatten(2, (3, 16)).transpose(1, 2)
        for layer in (block.query, block.key, block.value)
    )
    heads = torch.softmax(query @ key.mT / 4, dim=-1) @ value
    expected = block.norm(sequence + block.output(heads.transpose(1, 2).flatten(2)))
    torch.testing.assert_close(block(sequence), expected)


@pytest.mark.parametrize("encoded", [True, False])
def test_attention_can_tell_the_order_of_its_input_only_with_a_position_encoding(encoded):
    with seeded(0):
        network = Attention(position_encoding=encoded).build(channels=1).eval()
        sequence = torch.randn(3, 12, 1)
    assert torch.allclose(network(sequence), network(sequence.flip(1)), atol=1e-6) != encoded


def test_fuzzy_rules_are_weighted_by_their_gaussian_memberships():
    rules = SugenoRules(features=1, rules=2, outputs=1)
    rules.centres.data = torch.tensor([[0.0], [2.0]])
    rules.consequents.bias.data = torch.tensor([10.0, 20.0])
    expected = [(10 + 20 * np.exp(-2)) / (1 + np.exp(-2)), 15, 20]
    assert run(rules, np.array([[[0]], [[1]], [[500]]]))[:, 0] == pytest.approx(expected)


def test_the_loop_takes_the_steps_of_torchs_adam_and_ignores_unmeasured_targets():
    targets = np.where(np.arange(16)[:, None] % 2, 0.9 * INPUTS, np.nan)
    rows = INPUTS, targets
    trained = train(line_through_zero(), rows, rows, Schedule(8, 16, 0.05, 0.05, 5, "mse"))

    oracle, known = line_through_zero(), torch.tensor(INPUTS[1::2], dtype=torch.float32)
    optimiser = torch.optim.Adam(oracle.parameters(), lr=0.05)
    for _ in range(8):
        optimiser.zero_grad()
        nn.functional.mse_loss(oracle(known), 0.9 * known).backward()
        optimiser.step()
    assert trained.weights["weight"].item() == pytest.approx(oracle[0].weight.item(), rel=1e-5)


def test_training_stops_when_validation_worsens_and_keeps_the_best_weights():
    schedule = Schedule(100, 16, 0.1, 0.1, patience=3, loss="mae")
    trained = train(line_through_zero(), (INPUTS, 5 * INPUTS), (INPUTS, 0.4 * INPUTS), schedule)
    assert trained.stopped_early
    assert trained.curve[-1]["step"] == 4 + 3
    assert trained.weights["weight"].item() == pytest.approx(0.4, abs=1e-4)


def test_a_step_budget_is_reported_and_the_curve_shows_the_falling_rate():
    model = Mlp(horizon=3, hidden=[8], max_steps=25, decay=0.1).fitted([wavy_exam().training])
    curve = model.tables()["curves"]
    assert model.notes == ["budget reached: max_steps is 25"]
    assert list(curve[-1]) == ["step", "train_loss", "validation_loss", "learning_rate"]
    assert (curve[-1]["step"], curve[-1]["learning_rate"]) == (25, pytest.approx(0.001))


def test_the_seed_alone_decides_a_fit_and_torchs_own_stream_is_left_alone():
    exam = wavy_exam()

    def forecast(seed):
        model = Lstm(horizon=3, units=[4], dropout=0.5, max_steps=3, seed=seed)
        return model.fitted([exam.training]).predict(exam.timeline, exam.origins).point

    first = forecast(0)
    stream = torch.manual_seed(99).get_state()
    assert np.array_equal(forecast(0), first)
    assert not np.array_equal(forecast(1), first)
    assert torch.equal(torch.get_rng_state(), stream)


def test_scaling_by_maxima_ends_in_a_sigmoid():
    exam = wavy_exam()
    model = Mlp(horizon=3, scaling="maximum", max_steps=2, learning_rate=5).fitted([exam.training])
    point = model.predict(exam.timeline, exam.origins).point
    assert 0 <= point.min() <= point.max() <= np.nanmax(exam.training.targets)


def test_a_network_that_diverges_stops_with_advice():
    with pytest.raises(GlycastError, match="lower `learning_rate`"):
        Mlp(horizon=3, max_steps=5, learning_rate=1e30).fitted([wavy_exam().training])


def test_stopping_early_is_reported_and_without_patience_every_epoch_runs():
    training = [wavy_exam(200).training]
    settings = {"horizon": 3, "hidden": [8], "epochs": 30, "learning_rate": 0.5, "decay": 1}
    early = Mlp(**settings, patience=1).fitted(training)
    assert early.notes == ["stopped before its 30 epochs: patience is 1"]
    assert len(early.tables()["curves"]) < 30
    whole = Mlp(**settings, patience=None).fitted(training)
    assert (whole.notes, len(whole.tables()["curves"])) == ([], 30)


def test_keeping_the_last_weights_trains_on_every_row():
    training = wavy_exam().training
    model = Mlp(horizon=3, hidden=[8], epochs=1, batch_size=10, keep="last").fitted([training])
    assert model.tables()["curves"][-1]["step"] == -(-len(training.origins) // 10)


@pytest.mark.skipif(not training.has_bfloat16(), reason="this processor has no bfloat16")
def test_training_in_bfloat16_gives_nearly_the_same_forecasts():
    exam = wavy_exam()
    full, half = (
        Lstm(horizon=3, units=[8], max_steps=10, keep="last", precision=precision)
        .fitted([exam.training])
        .predict(exam.timeline, exam.origins)
        .point
        for precision in ("float32", "bfloat16")
    )
    assert 0 < np.abs(full - half).max() < 1


def test_a_processor_without_bfloat16_trains_in_float32_and_says_so(monkeypatch):
    monkeypatch.setattr(training, "has_bfloat16", lambda: False)
    exam = wavy_exam()
    full, asked = (
        Lstm(horizon=3, units=[8], max_steps=10, precision=precision).fitted([exam.training])
        for precision in ("float32", "bfloat16")
    )
    assert {*asked.notes} - {*full.notes} == {"trained in float32: this processor has no bfloat16"}
    np.testing.assert_array_equal(
        *(model.predict(exam.timeline, exam.origins).point for model in (full, asked))
    )
