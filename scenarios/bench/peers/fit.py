"""Fits a model with scikit-learn at C = 1, with an intercept.

usage: fit.py DATA logistic|squared|softmax

For each line "SOLVER dense|sparse ITERATIONS TARGET" of standard input it prints a line of JSON, with the seconds that
`fit` took and the objective of its model. lbfgs also stops at the first iterate whose objective is within TARGET.
"""
import json
import sys
import time
import warnings

import numpy as np
from scipy import optimize, special
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression, Ridge

warnings.simplefilter("ignore")
data, loss = sys.argv[1:]
x, y = load_svmlight_file(data, zero_based=False)
minimize = optimize.minimize


class Reached(Exception):
    pass


def stopping_at(target):
    def stopping(function, start, **options):
        values = []

        def evaluate(*args):
            value, gradient = function(*args)
            values.append(value)
            return value, gradient

        def check(point):
            if values[-1] / len(y) <= target:
                raise Reached(point)

        try:
            return minimize(evaluate, start, callback=check, **options)
        except Reached as reached:
            return optimize.OptimizeResult(x=reached.args[0], fun=values[-1], status=0, nit=len(values))

    return stopping


def objective_of(model):
    scores = x @ np.atleast_2d(model.coef_).T + model.intercept_
    if loss == "squared":
        losses = (scores[:, 0] - y) ** 2 / 2
    elif loss == "logistic":
        losses = np.logaddexp(0, np.where(y == y.max(), -1, 1) * scores[:, 0])
    else:
        losses = special.logsumexp(scores, axis=1) - scores[np.arange(len(y)), np.searchsorted(model.classes_, y)]
    return (losses.sum() + (model.coef_**2).sum() / 2) / len(y)


for line in sys.stdin:
    solver, layout, iterations, target = line.split()
    optimize.minimize = stopping_at(float(target))
    settings = {"solver": solver, "tol": 0, "max_iter": int(iterations)}
    model = Ridge(alpha=1, **settings) if loss == "squared" else LogisticRegression(C=1, **settings)
    matrix = x.toarray() if layout == "dense" else x
    started = time.perf_counter()
    model.fit(matrix, y)
    print(json.dumps({"seconds": time.perf_counter() - started, "objective": objective_of(model)}), flush=True)
