# Cross-validates a lasso path of a logistic model with glmnet, in five folds.
#
# usage: Rscript path.R DATA TRUE|FALSE VALUE...
#
# The second argument says whether to standardize. It prints a line of JSON, with the seconds that cv.glmnet took and
# the objective of its fit to all the rows at each value.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
standardize <- as.logical(arguments[2])
values <- as.numeric(arguments[-(1:2)])

lines <- readLines(arguments[1])
counts <- nchar(lines, "bytes") - nchar(gsub(":", "", lines, fixed = TRUE), "bytes")
numbers <- scan(text = gsub(":", " ", lines, fixed = TRUE), quiet = TRUE)
labels <- cumsum(c(1, head(2 * counts + 1, -1)))
y <- numbers[labels] == max(numbers[labels])
entries <- matrix(numbers[-labels], nrow = 2)
x <- sparseMatrix(i = rep(seq_along(counts), counts), j = entries[1, ], x = entries[2, ])
rm(lines, numbers, entries)

set.seed(1)
seconds <- system.time(
  fit <- cv.glmnet(x, y, family = "binomial", lambda = values, nfolds = 5, standardize = standardize)$glmnet.fit
)[["elapsed"]]
units <- if (standardize) sqrt(colMeans(x^2) - colMeans(x)^2) else 1
objectives <- sapply(seq_along(fit$lambda), function(k) {
  margins <- ifelse(y, 1, -1) * as.vector(x %*% fit$beta[, k] + fit$a0[k])
  mean(pmax(-margins, 0) + log1p(exp(-abs(margins)))) + fit$lambda[k] * sum(abs(fit$beta[, k]) * units)
})
cat(sprintf('{"seconds": %f, "objectives": [%s]}\n', seconds, paste(sprintf("%.12g", objectives), collapse = ", ")))
