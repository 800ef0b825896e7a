"""A ReLU network as plain numbers. The same code runs on NumPy's arrays and torch's tensors."""

from typing import Any

Layers = tuple[tuple[Any, Any], ...]
"""Each layer's weights, ``[in, out]``, and biases."""


def dense(layers: Layers, values: Any) -> Any:
    """The network's outputs."""
    for weights, biases in layers[:-1]:
        values = (values @ weights + biases).clip(min=0)
    return values @ layers[-1][0] + layers[-1][1]
