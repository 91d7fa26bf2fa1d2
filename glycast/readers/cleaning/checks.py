"""Warns of readings that look altered, mixed or stuck, and of doses that look misread."""

import numpy as np

from glycast.readers.cleaning.clocks import sampling_period
from glycast.readers.events import DAY, HOUR, MINUTE, Events, Floats, Mask, is_sparse

_BLOCK = 61  # the readings in a block, which is a stretch without a gap
_FEWEST_BLOCKS = 8  # needed for a reliable spectrum
_MOST_BLOCKS = 500
_STUCK_AFTER = 3 * HOUR
_INTERLEAVED_AFTER = 36  # readings
_SMALLEST_DAILY_DOSE = 8  # U
_FEWEST_DAILY_DOSES = 3
_LEAKS_THE_FUTURE = "so it holds information from the future and flatters every score"


def check_readings(times: Floats, values: Floats) -> list[str]:
    """Return warnings about readings, given as sorted times in seconds and values in mg/dL."""
    period = sampling_period(times)
    if period is None:
        return []
    warnings = []
    if len(times) > 2 and is_sparse(times):
        warnings.append("the readings lie so far apart that they may be a meter's, not a sensor's")
    blocks = _regular_blocks(times, values, period)
    if evidence := _evidence_of_interpolation(blocks):
        warnings.append(f"the record looks interpolated ({evidence}), {_LEAKS_THE_FUTURE}")
    elif evidence := _evidence_of_smoothing(blocks):
        warnings.append(f"the record looks smoothed ({evidence}), which may flatter every score")
    if count := _count_interleaved(times, values, period):
        warnings.append(
            f"{count:,} readings look like two interleaved sensors or streams; one reading in "
            "each slot is used"
        )
    if hours := _stuck_hours(times, values, period):
        warnings.append(f"the sensor looks stuck: one value repeats for up to {hours:.1f} hours")
    return warnings


def check_boluses(boluses: Events) -> list[str]:
    """Warn if a long-acting injection seems to have been read as a bolus.

    The sign of that is one large dose a day, of about the same size and at about the same hour.
    """
    doses = boluses["value"]
    if not len(doses):
        return []
    large = boluses[doses >= max(_SMALLEST_DAILY_DOSE, 2 * np.median(doses))]
    if len(large) < _FEWEST_DAILY_DOSES:
        return []
    # Times of day are points on a circle, so that their mean is right across midnight.
    hours = np.exp(2j * np.pi * large["time"] / DAY)
    same_hour = np.abs(np.angle(hours / hours.mean())) <= 2 * np.pi * 1.5 * HOUR / DAY
    same_size = np.abs(large["value"] / np.median(large["value"]) - 1) <= 0.15
    days = len(np.unique(boluses["time"] // DAY))
    if (same_hour & same_size).sum() < max(0.7 * len(large), days / 2, _FEWEST_DAILY_DOSES):
        return []
    return [
        "one large bolus comes at about the same hour each day, and there is no basal insulin: it "
        "may be a long-acting dose whose kind the file does not state"
    ]


def _regular_blocks(times: Floats, values: Floats, period: float) -> Floats:
    """Return gapless blocks of readings from all over the record, shaped (blocks, _BLOCK)."""
    starts, lengths = _runs(np.abs(np.diff(times) - period) <= period / 4)
    firsts = [
        first
        for start, length in zip(starts, lengths, strict=True)
        for first in range(start, start + length + 2 - _BLOCK, _BLOCK)
    ]
    chosen = np.array(firsts[:: len(firsts) // _MOST_BLOCKS + 1], dtype=int)
    return values[chosen[:, None] + np.arange(_BLOCK)]


def _evidence_of_interpolation(blocks: Floats) -> str:
    """Describe the evidence that the readings were interpolated, or return an empty string."""
    steps = np.diff(blocks)
    bends = np.abs(np.diff(steps))
    moves = (steps[:, 1:] != 0) | (steps[:, :-1] != 0)
    if moves.sum() < 100:
        return ""
    # In raw 5-minute records, up to a fifth of the points lie on a line between their neighbours.
    if (straight := np.mean(bends[moves] < 0.11)) > 0.45:
        return f"{straight:.0%} of its points lie on a straight line between their neighbours"
    # Rounding hides the lines, but the trace still bends mostly at the original readings.
    for stride in (2, 3, 5):
        by_phase = bends[:, : 54 // stride * stride].reshape(len(bends), -1, stride).mean(axis=1)
        by_phase.sort()
        contrast = by_phase[:, -1] / (by_phase[:, :-1].mean(axis=1) + 0.01)
        if len(blocks) >= 4 and np.median(contrast) > 2.5:
            return f"it bends mostly at one point in {stride}"
    return ""


def _evidence_of_smoothing(blocks: Floats) -> str:
    """Describe the evidence that the readings were smoothed, or return an empty string.

    A moving average of n points leaves a notch in the spectrum at a period of n points, with more
    power again at the frequencies just above it.
    """
    steps = np.diff(blocks[np.ptp(blocks, axis=1) > 0])
    if len(steps) < _FEWEST_BLOCKS:
        return ""
    taper = np.hanning(_BLOCK)[:-1]
    tapered = (steps - steps.mean(axis=1, keepdims=True)) * taper / np.sqrt(np.sum(taper**2))

    def power(frequencies: Floats) -> float:
        """Return the power at these frequencies, scaled so that white noise gives its variance.

        This uses the median over blocks, because a few erratic blocks would dominate the mean.
        """
        waves = np.exp(-2j * np.pi * np.outer(np.arange(_BLOCK - 1), frequencies))
        # For a product this small, `@` would spend its time starting threads. Viewing the waves as
        # real numbers is faster too.
        sums = np.einsum("bt,tf->bf", tapered, waves.view(float)).view(complex)
        of_values = np.abs(sums / (2 * np.sin(np.pi * frequencies))) ** 2
        return float(np.median(of_values) / np.log(2))

    # With fewer blocks the spectrum is noisier, so a notch has to be deeper to count.
    depth = 0.8 * np.exp(-2.8 / np.sqrt(len(steps)))
    for width in range(3, 8):
        notch = power(np.linspace(0.98, 1.02, 3) / width)
        if notch < depth * power(np.linspace(1.3, 1.5, 5) / width):
            return f"as by a moving average of {width} points"
    # Rounding to whole mg/dL alone leaves a power of 1/12.
    if power(np.linspace(0.35, 0.5, 10)) < 0.04:
        return "it has less noise than any sensor"
    return ""


def _count_interleaved(times: Floats, values: Floats, period: float) -> int:
    """Count the readings in long stretches that zigzag, or come twice as often as usual."""
    steps, pair_time = np.diff(values), times[2:] - times[:-2]
    zigzag = (steps[1:] * steps[:-1] < 0) & (pair_time <= 16 * MINUTE)
    doubled = (np.abs(pair_time - period) <= period / 5) & (period >= 5 * MINUTE)
    lengths = [_runs(mask)[1] for mask in (zigzag, doubled)]
    return max(int(length[length >= _INTERLEAVED_AFTER].sum()) for length in lengths)


def _stuck_hours(times: Floats, values: Floats, period: float) -> float:
    """Return the longest time for which one value repeats, or 0 if it is too short to matter."""
    # It is normal for a sensor to repeat the value at a limit of its range.
    at_limit = (values < 40.5) | (np.abs(values - 400) < 2) | (values > 499)
    same = (np.diff(values) == 0) & (np.diff(times) < 2.5 * period) & ~at_limit[1:]
    starts, lengths = _runs(same)
    spans = (times[starts + lengths] - times[starts])[lengths >= 18]
    longest = float(spans.max(initial=0))
    return longest / HOUR if longest >= _STUCK_AFTER else 0


def _runs(mask: Mask) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the length of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
