"""Regress the forks' labels on what was observed, with scikit-learn."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from baselines.forks.work import Arrays, Work
from baselines.learned.layers import dense
from baselines.learned.scores import Networks, squeezed
from rh_gym.compiled import Bools, Floats, Ints

FOLDS = 6
"""Each network leaves out its own episodes, which tell it when to stop and how well it predicts."""

_HIDDEN = 48, 48
_BATCH = 128
_SHORTLISTS = 5, 16
"""Among many values, networks also try this few, as ranked by a forest."""


@dataclass(frozen=True)
class Fit:
    """The networks, and how they do on held-out episodes.

    :param explained: each wait's R².
    :param importance: by how much their mean falls when each input is shuffled.
    :param evidence: that they beat networks that see only the clock, in standard errors.
    """

    networks: Networks
    explained: Floats
    importance: Floats
    evidence: float


def regress(work: Work, forks: Arrays, reach: int, is_clock: Bools) -> Fit:
    """Fit :class:`Networks` to the rows of :func:`baselines.learned.labels.collect`."""
    values, labels = forks["inputs"], forks["labels"]
    centre = np.median(values, axis=0)
    spread = 1.25 * np.abs(values - centre).mean(axis=0)
    varying = np.flatnonzero(spread > 0) if spread.any() else np.arange(1)
    spread[spread == 0] = 1
    x = squeezed(values, centre, spread).astype(np.float32)
    # A level lies among the middling losses, so the few huge ones must not take all the effort.
    large = np.maximum(np.quantile(np.abs(labels), 0.85, axis=0), 1.5 * np.abs(labels).mean(axis=0))
    compressed = np.arcsinh(labels / np.where(large > 0, large, 1))
    mean, deviation = compressed.mean(axis=0), compressed.std(axis=0)
    y = ((compressed - mean) / np.where(deviation > 0, deviation, 1)).astype(np.float32)

    units = _units(forks["episode"])
    folds = units % FOLDS
    choices = [np.flatnonzero(is_clock), varying]
    if sizes := [size for size in _SHORTLISTS if 1.7 * size < len(varying)]:
        ranked = work.do(
            "ranking the values", [partial(_rank, x[:, varying], y, s) for s in (0, 1)]
        )
        order = varying[np.argsort(-sum(each["importance"] for each in ranked), kind="stable")]
        choices += [np.sort(order[:size]) for size in sizes]
    pieces = [
        partial(_train, x[:, columns], y, folds == fold, fold)
        for columns in choices
        for fold in range(FOLDS)
    ]
    trained = work.do("regressing", pieces)
    groups = [trained[first : first + FOLDS] for first in range(0, len(trained), FOLDS)]
    best = int(np.argmin([sum(each["errors"].sum() for each in group) for group in groups]))
    columns, group = choices[best], groups[best]

    layers = [
        (np.stack([each[f"weights_{i}"] for each in group]).astype(float),
         np.stack([each[f"biases_{i}"][None] for each in group]).astype(float))
        for i in range(len(_HIDDEN) + 1)
    ]  # fmt: skip
    layers[-1] = layers[-1][0] * deviation, layers[-1][1] * deviation + mean
    errors = np.concatenate([each["errors"] for each in group])
    helped = (np.concatenate([each["errors"] for each in groups[0]]) - errors).mean(axis=1)
    helped = np.bincount(units[np.argsort(folds, kind="stable")], helped)
    importance = np.zeros(values.shape[1])
    importance[columns] = sum(each["shuffled_errors"] for each in group) / len(y) - errors.mean()
    return Fit(
        Networks(columns, centre[columns], spread[columns], tuple(layers), reach),
        np.where(deviation > 0, 1 - errors.mean(axis=0), 0),
        importance,
        float(helped.mean() * np.sqrt(len(helped)) / (helped.std() or 1)),
    )


def _units(episodes: Ints) -> Ints:
    """Numbers groups of forks that have little in common: episodes, or runs if those are few."""
    numbers = np.unique(episodes, return_inverse=True)[1]
    if numbers.max() < 3 * FOLDS:
        numbers = np.arange(len(episodes)) * 3 * FOLDS // len(episodes)
    return numbers


def _rank(x: np.ndarray, y: np.ndarray, seed: int) -> Arrays:
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(20, min_samples_leaf=5, max_features=0.4, random_state=seed)
    return {"importance": forest.fit(x, y).feature_importances_}


def _train(x: np.ndarray, y: np.ndarray, held: Bools, seed: int) -> Arrays:
    """One network as it was when it did best on the ``held`` rows, and its errors there."""
    from sklearn.neural_network import MLPRegressor

    def errors(values: np.ndarray, layers: tuple) -> Floats:
        return (dense(layers, values) - y[held]).astype(float) ** 2

    rng, test = np.random.RandomState(seed), x[held]
    batches = -(-int(np.count_nonzero(~held)) // _BATCH)
    learning = [np.tile(part[~held], (-(-8 // batches), 1)) for part in (x, y)]  # fewer calls
    network = MLPRegressor(
        hidden_layer_sizes=_HIDDEN, alpha=0.15, batch_size=min(_BATCH, len(learning[0])),
        learning_rate_init=8e-3, random_state=rng,
    )  # fmt: skip
    least, idle, best, layers = np.inf, 0, tuple[Any, ...](), tuple[Any, ...]()
    with threadpool_limits(1):  # of the libraries that have just been imported, too
        for epoch in range(120):
            network.partial_fit(*learning)
            latest = tuple(zip(network.coefs_, network.intercepts_, strict=True))
            old = min(0.85, epoch / (epoch + 3))  # a running mean takes out the steps' noise
            layers = tuple(
                tuple(old * mean + (1 - old) * new for mean, new in zip(*pair, strict=True))
                for pair in zip(layers or latest, latest, strict=True)
            )
            error = errors(test, layers).mean()
            idle = 0 if error < least - 1e-3 else idle + 1
            if error < least:
                least, best = error, layers
            if idle == 12:
                break

    def shuffled(columns: Bools) -> Floats:
        return errors(np.where(columns, test[rng.permutation(len(test))], test), best).mean(axis=1)

    result = {"errors": errors(test, best)}
    result["shuffled_errors"] = np.array([shuffled(one).sum() for one in np.eye(x.shape[1]) > 0])
    for i, (weights, biases) in enumerate(best):
        result |= {f"weights_{i}": weights, f"biases_{i}": biases}
    return result
