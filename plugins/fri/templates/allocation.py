"""Choosing the templates to store, and each beat's template and number of pulses, for the least error in a budget.

A value gets a price in squared error, and whatever saves more than its price is bought. The price is the lowest at
which the purchases fit the budget. This is Lagrange's method of bit allocation, with values in place of bits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, Integers

_LOWEST_PRICE_SHARE = 1e-12
"""The search for the price runs from the largest error that there is down to this share of it."""
_PRICE_HALVINGS = 14
"""They find the price to a fifth of a per cent."""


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
        costs = self.errors + price * self.beat_values
        own_counts = costs.argmin(axis=2)
        least_costs = costs.min(axis=2)
        stored = self._worth_storing(self.shares[:, None] * least_costs, price * self.template_values.astype(float))
        templates = stored[least_costs[:, stored].argmin(axis=1)]
        own_counts = own_counts[np.arange(len(templates)), templates]
        values = self.shares @ self.beat_values[own_counts] + self.template_values[np.unique(templates)].sum()
        return Allocation(templates, own_counts, float(values))

    @staticmethod
    def _worth_storing(beat_costs: Floats, template_costs: Floats) -> Integers:
        """Add the template that saves most while any saves more than it costs. Then drop those that no longer do."""
        stored = [int((beat_costs.sum(axis=0) + template_costs).argmin())]
        while True:
            so_far = beat_costs[:, stored].min(axis=1, keepdims=True)
            savings = np.maximum(so_far - beat_costs, 0).sum(axis=0) - template_costs
            if savings.max() <= 0:
                break
            stored.append(int(savings.argmax()))
        for template in stored[:-1]:
            others = [other for other in stored if other != template]
            saving = np.maximum(beat_costs[:, others].min(axis=1) - beat_costs[:, template], 0).sum()
            if saving < template_costs[template]:
                stored = others
        return np.array(stored)
