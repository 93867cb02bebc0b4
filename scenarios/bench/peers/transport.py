"""Entropic transport between two .npy clouds of equal masses, for the cost |x - y|^2 / 2.

usage: transport.py photographs SOURCE TARGET POINTS
       transport.py solve SOURCE TARGET EPSILON ITERATIONS POTENTIALS
       transport.py count SOURCE TARGET EPSILON ERROR
       transport.py judge SOURCE TARGET EPSILON POTENTIALS

POTENTIALS is a CSV file as `thalweg transport --potentials` writes it. Each command prints a line of JSON.
"""
import json
import sys
import time

import numpy as np

ROWS_A_BLOCK = 256
MOST_ITERATIONS = 100000


def photographs(source, target, points):
    """Writes the colours of some pixels of scikit-learn's two sample images, in the unit cube."""
    from sklearn.datasets import load_sample_image

    random = np.random.RandomState(0)
    for path, name in (source, "china.jpg"), (target, "flower.jpg"):
        pixels = load_sample_image(name).reshape(-1, 3) / 255
        np.save(path, pixels[random.choice(len(pixels), int(points), replace=False)])


def prepared(source, target, epsilon):
    x, y = np.load(source), np.load(target)
    return x, y, np.full(len(x), 1 / len(x)), np.full(len(y), 1 / len(y)), float(epsilon)


def solve(source, target, epsilon, iterations, output):
    """POT's cost is twice ours. Doubling epsilon spares it a pass to halve the matrix."""
    import ot

    x, y, a, b, epsilon = prepared(source, target, epsilon)
    _, log = ot.sinkhorn(a, b, ot.dist(x, y), 2 * epsilon, numItermax=int(iterations), stopThr=0, log=True, warn=False)
    with open(output, "w") as file:
        file.write("side,point,potential\n")
        for side, scaling, masses in ("source", log["u"], a), ("target", log["v"], b):
            potentials = epsilon * np.log(scaling / masses)
            file.writelines(f"{side},{i},{value}\n" for i, value in enumerate(potentials.tolist(), 1))


def count(source, target, epsilon, error):
    """The iterations that POT's updates need for a marginal error, and whether its kernel rounds some pairs to 0, so
    that it solves a slightly different problem. POT itself reports another norm, and seldom."""
    import ot

    x, y, a, b, epsilon = prepared(source, target, epsilon)
    kernel = np.exp(ot.dist(x, y) / (-2 * epsilon))
    sums = a @ kernel
    for iterations in range(1, MOST_ITERATIONS):
        v = b / sums
        sums = (a / (kernel @ v)) @ kernel
        if not np.abs(v * sums - b).sum() > float(error):
            break
    return {"iterations": iterations, "underflows": bool((kernel == 0).any())}


def judge(source, target, epsilon, path):
    """The marginal error and the regularised cost of the plan that some potentials give, in doubles."""
    x, y, a, b, epsilon = prepared(source, target, epsilon)
    u, v = np.split(np.loadtxt(path, delimiter=",", skiprows=1, usecols=2), [len(x)])
    left = np.column_stack([x, u - (x * x).sum(1) / 2, np.ones(len(x))]) / epsilon
    right = np.column_stack([y, np.ones(len(y)), v - (y * y).sum(1) / 2])
    rows, columns = np.zeros(len(x)), np.zeros(len(y))
    for first in range(0, len(x), ROWS_A_BLOCK):
        block = slice(first, first + ROWS_A_BLOCK)
        density = np.exp(left[block] @ right.T)
        rows[block] = a[block] * (density @ b)
        columns += b * (a[block] @ density)
    return {
        "gap": np.abs(rows - a).sum() + np.abs(columns - b).sum(),
        "objective": a @ u + b @ v + epsilon * (1 - rows.sum()),
    }


command, *arguments = sys.argv[1:]
work = {"photographs": photographs, "solve": solve, "count": count, "judge": judge}[command]
print(json.dumps(work(*arguments)))
