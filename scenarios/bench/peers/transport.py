"""Entropic transport between two .npy clouds of equal masses, for the cost |x - y|^2 / 2.

usage: transport.py pixels|distinct|balls SOURCE TARGET POINTS
       transport.py solve SOURCE TARGET EPSILON ITERATIONS POTENTIALS f64|f32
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


def pixels(source, target, points, among=lambda colours: colours):
    """Writes the colours of some pixels of scikit-learn's two sample images, in the unit cube."""
    from sklearn.datasets import load_sample_image

    random = np.random.RandomState(0)
    for path, name in (source, "china.jpg"), (target, "flower.jpg"):
        colours = among(load_sample_image(name).reshape(-1, 3)) / 255
        np.save(path, colours[random.choice(len(colours), int(points), replace=False)])


def distinct(source, target, points):
    """The same with no colour twice."""
    pixels(source, target, points, lambda colours: np.unique(colours, axis=0))


def balls(source, target, points):
    """Experiment 3's clouds: the unit ball in 55 dimensions, and 40 balls of radius 1/2 about it."""
    random, count = np.random.RandomState(0), int(points)

    def in_unit_ball():
        normal = random.normal(size=(count, 55))
        return normal / np.linalg.norm(normal, axis=1, keepdims=True) * random.rand(count, 1) ** (1 / 55)

    np.save(source, in_unit_ball())
    small = in_unit_ball() / 2
    small[np.arange(count), random.randint(20, size=count)] += random.choice([-0.5, 0.5], count)
    np.save(target, small)


def prepared(source, target, epsilon):
    x, y = np.load(source), np.load(target)
    return x, y, np.full(len(x), 1 / len(x)), np.full(len(y), 1 / len(y)), float(epsilon)


def solve(source, target, epsilon, iterations, output, precision):
    """POT's cost is twice ours. Doubling epsilon spares it a pass to halve the matrix."""
    import ot

    x, y, a, b, epsilon = prepared(source, target, epsilon)
    x, y, a, b = (each.astype({"f64": np.float64, "f32": np.float32}[precision]) for each in (x, y, a, b))
    _, log = ot.sinkhorn(a, b, ot.dist(x, y), 2 * epsilon, numItermax=int(iterations), stopThr=0, log=True, warn=False)
    with open(output, "w") as file:
        file.write("side,point,potential\n")
        for side, scaling, masses in ("source", log["u"], a), ("target", log["v"], b):
            potentials = epsilon * np.log(scaling.astype(np.float64) / masses)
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
work = {"pixels": pixels, "distinct": distinct, "balls": balls, "solve": solve, "count": count, "judge": judge}[command]
print(json.dumps(work(*arguments)))
