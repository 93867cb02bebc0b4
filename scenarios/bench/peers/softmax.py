"""Fits a softmax with scikit-learn's lbfgs at C = 1, and prints a line of JSON.

usage: softmax.py DATA dense|sparse ITERATIONS|trace MODEL

MODEL gets raw doubles: the classes' intercepts, then their weights for each feature in turn.
"""
import json
import sys
import time

import numpy as np
from scipy import optimize
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression

data, layout, iterations, output = sys.argv[1:]
x, y = load_svmlight_file(data, zero_based=False)
if layout == "dense":
    x = x.toarray()

trace = []
minimize = optimize.minimize


def traced(function, start, **options):
    """Records the evaluations so far and the objective, at the start and after each iteration."""
    values = []

    def record(_=None):
        trace.append([len(values), values[-1] / len(y)])

    def evaluate(*args):
        value, gradient = function(*args)
        values.append(value)
        if not trace:
            record()
        return value, gradient

    return minimize(evaluate, start, callback=record, **options)


if iterations == "trace":
    optimize.minimize = traced
    iterations = 15000

started = time.perf_counter()
model = LogisticRegression(C=1, solver="lbfgs", multi_class="multinomial", tol=0, max_iter=int(iterations))
model.fit(x, y)
seconds = time.perf_counter() - started
np.vstack([model.intercept_, model.coef_.T]).tofile(output)
print(json.dumps({"solveSeconds": seconds, "trace": trace}))
