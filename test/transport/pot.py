"""Prints pot.json, the expected values of pot.slow.test.js: python3 pot.py bunny_points.csv > pot.json"""
import json
import os
import sys

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
import numpy as np
import ot

SHIFT = 1000
PARTS = [{"from": 0, "step": 89, "count": 200}, {"from": 18000, "step": 71, "count": 240}]

points = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1) + SHIFT
x, y = (points[part["from"] :: part["step"]][: part["count"]] for part in PARTS)
a, b = ot.unif(len(x)), ot.unif(len(y))
costs = ((x[:, None] - y[None]) ** 2).sum(axis=2) / 2

results = []
for share in [1, 1e-1, 1e-2, 1e-3]:
    epsilon = share * np.median(costs)
    plan, log = ot.sinkhorn(a, b, costs, epsilon, method="sinkhorn_log", numItermax=20000, stopThr=1e-10, log=True)
    error = abs(plan.sum(axis=1) - a).sum() + abs(plan.sum(axis=0) - b).sum()
    assert error < 1e-8, f"POT did not converge at {share} of the median cost: {error}"
    cost, used = (plan * costs).sum(), plan > 0
    entropy = (plan[used] * np.log(plan[used] / np.outer(a, b)[used])).sum()
    results.append(
        {
            "share": share,
            "epsilon": epsilon,
            "transportCost": cost,
            "regularizedCost": cost + epsilon * entropy,
            "marginalError": error,
            "iterations": log["niter"],
        }
    )
print(json.dumps({"version": ot.__version__, "shift": SHIFT, "parts": PARTS, "results": results}, indent=2))
