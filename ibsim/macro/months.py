"""Spread years and quarters over their months."""

import numpy as np

from ibsim.arrays import Floats


def through_averages(values: Floats, step: int) -> Floats:
    """Months 0 onwards, from a spot value and the averages of the periods that follow.

    Each period is a straight line through its average. Its slope follows the neighbours, limited
    as in van Leer's monotonised central scheme, so the path never passes a neighbour's value: a
    step stays a step, and a rate of 0.1% does not dip below zero. The last period is flat.
    """
    start, averages = values[0], values[1:]
    before, after = np.diff(values), np.append(np.diff(averages), 0)
    # The start is half a period from the middle of the first period, not a whole one.
    central = (before + after) / np.where(np.arange(len(averages)) == 0, 1.5, 2)
    steepest = 2 * np.minimum(np.abs(before), np.abs(after))
    slope = np.where(before * after > 0, np.clip(central, -steepest, steepest), 0)
    offsets = (np.arange(step) + 0.5) / step - 0.5
    return np.append(start, averages[:, None] + slope[:, None] * offsets)


def through_ends(values: Floats, step: int) -> Floats:
    """Months 0 onwards, straight between values that are ``step`` months apart on the last axis."""
    period, within = np.divmod(np.arange((values.shape[-1] - 1) * step + 1), step)
    following = np.minimum(period + 1, values.shape[-1] - 1)
    return values[..., period] + (values[..., following] - values[..., period]) * within / step
