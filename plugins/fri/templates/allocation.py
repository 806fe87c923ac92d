"""Choosing the templates to store, and each beat's template and number of pulses, for the least error in a budget.

A value gets a price in squared error, and whatever saves more than its price is bought. The price is the lowest at
which the purchases fit the budget. This is Lagrange's method of bit allocation, with values in place of bits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, Integers, kernel

_LOWEST_PRICE_SHARE = 1e-12
"""The search for the price runs from the largest error that there is down to this share of it."""
_PRICE_HALVINGS = 14
"""They find the price to a fifth of a per cent."""
_NONE = -1
"""Stands for no template."""


class Allocation(NamedTuple):
    """For each beat, the number of its template and how many pulses have its own amplitudes. And all that it costs."""

    templates: Integers
    own_counts: Integers
    values: float


@dataclass(frozen=True)
class Offers:
    """What can be bought."""

    errors: Floats
    """By beat, template and number of pulses with the beat's own amplitudes. Infinite beyond a template's pulses."""
    shares: Floats
    """How much of each beat lies in the range. A beat outside it is free, and has no say in the templates."""
    beat_values: Integers
    """What a beat costs, by that number of pulses."""
    template_values: Integers

    def within(self, budget: float) -> Allocation:
        """The allocation of least error that costs at most ``budget`` values, or else the cheapest."""
        high = float(self.errors[np.isfinite(self.errors)].max()) * len(self.shares) + np.finfo(float).tiny
        low = _LOWEST_PRICE_SHARE * high
        best = self._at_price(high)
        for _ in range(_PRICE_HALVINGS):
            price = np.sqrt(low) * np.sqrt(high)
            allocation = self._at_price(price)
            if allocation.values <= budget:
                best = allocation
                high = price
            else:
                low = price
        return best

    def _at_price(self, price: float) -> Allocation:
        least_costs = np.empty(self.errors.shape[:2])
        own_counts = np.empty(least_costs.shape, np.int64)
        _fill_cheapest(least_costs, own_counts, self.errors, price * self.beat_values.astype(np.float64))
        templates = _choose_templates(least_costs, self.shares, price * self.template_values.astype(np.float64))
        own_counts = own_counts[np.arange(len(templates)), templates]
        is_used = np.bincount(templates, minlength=len(self.template_values)) > 0
        values = self.shares @ self.beat_values[own_counts] + self.template_values @ is_used
        return Allocation(templates, own_counts, float(values))


@kernel("float64[:, ::1], int64[:, ::1], float64[:, :, ::1], floats", nogil=False)
def _fill_cheapest(least_costs: Floats, counts: Integers, errors: Floats, count_costs: Floats) -> None:
    """By beat and template, the least sum of an error and its cost, and the number of pulses that gives it."""
    for beat in range(errors.shape[0]):
        for template in range(errors.shape[1]):
            for count in range(errors.shape[2]):
                cost = errors[beat, template, count] + count_costs[count]
                if not count or cost < least_costs[beat, template]:
                    least_costs[beat, template] = cost
                    counts[beat, template] = count


@kernel("float64[:, ::1], floats, floats", nogil=False)
def _choose_templates(beat_costs: Floats, shares: Floats, template_costs: Floats) -> Integers:
    """Each beat's template, among those that are worth storing."""
    # Add the template that lowers the whole cost most, while any does.
    stored = np.empty(len(template_costs) + 1, np.int64)
    chosen = np.empty(len(shares), np.int64)
    count = 0
    cost = np.inf
    while count < len(template_costs):
        best = _NONE
        for template in range(len(template_costs)):
            stored[count] = template
            trial = _whole_cost(beat_costs, shares, template_costs, stored[: count + 1], chosen)
            if trial < cost or not (count or template):
                best = template
                cost = trial
        if best == _NONE:
            break
        stored[count] = best
        count += 1

    # Drop those that later ones have made needless.
    for place in range(count - 1):
        template = stored[place]
        stored[place] = _NONE
        trial = _whole_cost(beat_costs, shares, template_costs, stored[:count], chosen)
        if trial < cost:
            cost = trial
        else:
            stored[place] = template
    _whole_cost(beat_costs, shares, template_costs, stored[:count], chosen)
    return chosen


@kernel("float64[:, ::1], floats, floats, integers, int64[::1]")
def _whole_cost(
    beat_costs: Floats, shares: Floats, template_costs: Floats, stored: Integers, chosen: Integers
) -> float:
    """The cost of these templates and of every beat with its best of them, which is written to ``chosen``."""
    cost = 0.0
    for beat in range(len(shares)):
        best = _NONE
        for template in stored:
            if template != _NONE and (best == _NONE or beat_costs[beat, template] < beat_costs[beat, best]):
                best = template
        chosen[beat] = best
        cost += shares[beat] * beat_costs[beat, best]
    for template in stored:
        if template != _NONE:
            cost += template_costs[template]
    return cost
