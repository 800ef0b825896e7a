"""The networks of ``learned-garage``, which read the ``"state"`` observation of a site.

Three small networks follow one another. ``hour`` describes each hour ahead. ``car`` sums those
descriptions over an unplanned car's stay, and predicts what that car loses by waiting for a plan.
``choice`` weighs the sum over all such cars against the time and the starts that are left.
The same code runs on NumPy arrays to play, and on torch's tensors to learn.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from baselines.forks.terms import Terms
from baselines.learned.layers import Layers, dense
from rh_gym.compiled import Floats, Ints

WAITS = (1, 2, 4, 8, 16)
"""The waits, in slots, whose losses are predicted."""

USUAL_LOSS_EUR = np.array([0.25, 0.5, 0.85, 1.2, 1.7], np.float32)
"""The unit of each of those predictions."""

# The columns of the observation.
GONE, TIME_OF_DAY, DAY_OF_WEEK, UNTIL_MANDATORY, BATTERY, PRICE = 0, 3, 4, 5, 7, 12
UNPLANNED = slice(8, 10)  # their number and their energy
PRICE_CHANGES, LOADS, CARS = slice(13, 37), slice(37, 61), slice(61, 109)
WANTS, LEAVES, IS_UNPLANNED = range(3)

_HOURS = np.arange(24, dtype=np.float32)
_SLOT_OF_CHARGING = 2.75 / 20  # as observed, at 11 kW


@dataclass(frozen=True, eq=False)
class CarNetworks:
    """A trigger's score: above 0, a start is better than waiting."""

    FORMS: ClassVar = ("the advantage of starting",)
    NAMES: ClassVar = "hour", "car", "choice"
    watched: ClassVar = "observation"

    hour: Layers
    car: Layers
    choice: Layers

    def __call__(self, observations: np.ndarray, slots: Ints, terms: Terms) -> Floats:
        """``[i, form]``. It never starts while the plan knows every car."""
        scores, rows = np.full((len(observations), 1), -1.0), observations[:, UNPLANNED.start] > 0
        if rows.any():
            seen = observations[rows]
            by_free = dense(self.choice, choice_inputs(seen, losses(self.hour, self.car, seen)))
            free = terms.clock(seen)[1].clip(1, by_free.shape[1])
            scores[rows, 0] = by_free[np.arange(len(seen)), free - 1]
        return scores

    def arrays(self) -> dict[str, np.ndarray]:
        """Its numbers by name, for a file."""
        return {
            f"{name}_{kind}_{number}": array
            for name in self.NAMES
            for number, layer in enumerate(getattr(self, name))
            for kind, array in zip(("weights", "biases"), layer, strict=True)
        }

    @staticmethod
    def of(arrays: dict[str, np.ndarray]) -> "CarNetworks":
        """The inverse of :meth:`arrays`."""

        def layers(name: str) -> Layers:
            numbers = range(sum(key.startswith(f"{name}_weights_") for key in arrays))
            return tuple(
                (arrays[f"{name}_weights_{i}"], arrays[f"{name}_biases_{i}"]) for i in numbers
            )

        networks = CarNetworks(*map(layers, CarNetworks.NAMES))
        crowded = np.ones((1, CARS.stop), np.float32)  # layers that do not fit raise now
        dense(networks.choice, choice_inputs(crowded, losses(networks.hour, networks.car, crowded)))
        return networks


def losses(hour: Layers, car: Layers, observations: np.ndarray, xp: Any = np) -> Any:
    """``[i, wait]``: what the unplanned cars lose by each wait; ``xp`` is NumPy or torch."""
    hours, stays, cars, weights = map(xp.asarray, _car_inputs(observations))
    summed = stays @ dense(hour, hours)
    mean = summed / stays.sum(axis=2, keepdims=True).clip(min=1)
    return (dense(car, xp.concatenate([summed / 4, mean, cars], axis=2)) * weights).sum(axis=1)


def _car_inputs(seen: np.ndarray) -> tuple[np.ndarray, ...]:
    """``[i, hour, value]``, ``[i, car, hour]``, ``[i, car, value]`` and ``[i, car, 1]``."""
    angles, price = 2 * np.pi * (seen[:, [TIME_OF_DAY]] + _HOURS / 24), seen[:, [PRICE]] - 2
    changes, loads = 2 * seen[:, PRICE_CHANGES], 2 * seen[:, LOADS]
    hours = changes, loads, np.sin(angles), np.cos(angles), _HOURS / 12 - 1, price
    site = np.hstack([
        hours[2][:, :1], hours[3][:, :1], (6 * seen[:, [UNTIL_MANDATORY]]).clip(max=1),
        seen[:, [BATTERY]], 3 * seen[:, UNPLANNED], price, changes[:, :4], loads[:, :3],
    ])  # fmt: skip
    cars = seen[:, CARS].reshape(len(seen), -1, 3)
    cars = cars[:, : max(int(cars[..., IS_UNPLANNED].sum(axis=1).max()), 1)]  # those come first
    wants, leaves = cars[..., [WANTS]], cars[..., [LEAVES]]
    now = (wants / _SLOT_OF_CHARGING).clip(max=1)
    own = wants, now, 2 * leaves, (8 * leaves).clip(max=1)
    return (
        np.stack(np.broadcast_arrays(*hours), axis=2),
        (24 * leaves - _HOURS).clip(0, 1),
        np.concatenate([*own, site[:, None].repeat(cars.shape[1], axis=1)], axis=2),
        now * cars[..., [IS_UNPLANNED]],
    )


def choice_inputs(seen: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """What is at stake now, and what tells how much will be later: the time and the prices."""
    day, gone, changes = 2 * np.pi * seen[:, [TIME_OF_DAY]], seen[:, [GONE]], seen[:, PRICE_CHANGES]
    angles = np.hstack([day, 2 * day, (12 * np.pi * seen[:, [DAY_OF_WEEK]] + day) / 7])
    spread = np.stack([np.ptp(changes, axis=1), 3 * changes.std(axis=1)], axis=1)
    return np.hstack([
        np.arcsinh(lost), lost[:, [0, -1]] / 3, 3 * seen[:, UNPLANNED],
        np.sin(angles), np.cos(angles), 2 * gone - 1, (9 - 9 * gone).clip(max=1),
        (6 * seen[:, [UNTIL_MANDATORY]]).clip(max=1), seen[:, [PRICE]] - 2, spread,
        2 * changes.reshape(len(seen), -1, 3).mean(axis=2),
    ])  # fmt: skip
