"""Compiled loops. They add up in scikit-learn's order, so that no digit of a result changes."""

import math

import numba
import numpy as np


@numba.njit(cache=True, nogil=True, boundscheck=True)
def leaves_reached(
    rows: np.ndarray,
    root: int,
    children: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    missing_left: np.ndarray,
) -> np.ndarray:
    leaves = np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        node = root
        while node >= 0:
            value = rows[row, feature[node]]
            left = missing_left[node] if np.isnan(value) else value <= threshold[node]
            child = children[node, 0 if left else 1]
            if 0 <= child <= node:
                raise ValueError("A tree of this model is damaged.")
            node = child
        leaves[row] = ~node
    return leaves


@numba.njit(cache=True, nogil=True)
def kernel_values(
    rows: np.ndarray, vectors: np.ndarray, kernel: str, gamma: float, coef0: float, degree: int
) -> np.ndarray:
    values, difference = np.empty((len(rows), len(vectors))), np.empty(rows.shape[1])
    radial, poly, sigmoid = kernel == "rbf", kernel == "poly", kernel == "sigmoid"
    for row in range(len(rows)):
        for column in range(len(vectors)):
            if radial:
                np.subtract(rows[row], vectors[column], difference)
                value = math.exp(-gamma * np.dot(difference, difference))
            else:
                value = np.dot(rows[row], vectors[column])
            if poly:
                value = (gamma * value + coef0) ** degree
            elif sigmoid:
                value = math.tanh(gamma * value + coef0)
            values[row, column] = value
    return values
