"""Entropic transport between two .npy clouds of equal masses, for the cost |x - y|^2 / 2.

usage: transport.py solve SOURCE TARGET EPSILON f32|f64 ITERATIONS POTENTIALS
       transport.py trace SOURCE TARGET EPSILON f32|f64 ERROR
       transport.py judge SOURCE TARGET EPSILON POTENTIALS

POTENTIALS is a CSV file as `thalweg transport --potentials` writes it. Each command prints a line of JSON.
"""
import json
import sys
import time

import numpy as np

TYPES = {"f32": np.float32, "f64": np.float64}
ROWS_A_BLOCK = 256
MOST_ITERATIONS = 10000


def prepared(x, y, precision):
    x, y = (cloud.astype(TYPES[precision]) for cloud in (x, y))
    return x, y, np.full(len(x), 1 / len(x), x.dtype), np.full(len(y), 1 / len(y), y.dtype)


def solve(x, y, epsilon, precision, iterations, output):
    """POT's cost is twice ours. Doubling epsilon spares it a pass to halve the matrix."""
    import ot

    x, y, a, b = prepared(x, y, precision)
    started = time.perf_counter()
    _, log = ot.sinkhorn(a, b, ot.dist(x, y), 2 * epsilon, numItermax=int(iterations), stopThr=0, log=True, warn=False)
    seconds = time.perf_counter() - started
    with open(output, "w") as file:
        file.write("side,point,potential\n")
        for side, scaling, masses in ("source", log["u"], a), ("target", log["v"], b):
            potentials = epsilon * np.log(scaling.astype(np.float64) / masses)
            file.writelines(f"{side},{i},{value}\n" for i, value in enumerate(potentials.tolist(), 1))
    return seconds


def trace(x, y, epsilon, precision, error):
    """Processor time and marginal error by iteration, for POT's updates. POT itself reports another norm, and seldom."""
    import ot

    exact = np.exp(ot.dist(x.astype(np.float64), y.astype(np.float64)) / (-2 * epsilon))
    x, y, a, b = prepared(x, y, precision)
    started = time.thread_time()
    kernel = np.exp(ot.dist(x, y) / (-2 * epsilon))
    scaled = (1 / a)[:, None] * kernel
    u, v, seconds, points = a, b, 0, []
    while len(points) < MOST_ITERATIONS:
        seconds += time.thread_time() - started
        points.append([seconds, np.abs(u * (exact @ v) - a).sum() + np.abs(v * (u @ exact) - b).sum()])
        if not points[-1][1] > float(error):
            break
        started = time.thread_time()
        v = b / (kernel.T @ u)
        u = 1 / (scaled @ v)
    return points


def judge(x, y, epsilon, path):
    """The marginal error and the regularised cost of the plan that some potentials give, in doubles."""
    x, y, a, b = prepared(x, y, "f64")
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


command, source, target, epsilon, *rest = sys.argv[1:]
work = {"solve": solve, "trace": trace, "judge": judge}[command]
print(json.dumps(work(np.load(source), np.load(target), float(epsilon), *rest)))
