# Cross-validates a lasso path of a logistic model with glmnet, in five folds.
#
# usage: Rscript path.R DATA TRUE|FALSE STEPS [VALUE...]
#
# The second argument says whether to standardize. Without values, glmnet chooses up to STEPS of them. It prints a line
# of JSON, with the seconds that cv.glmnet took, the values, and the objective of its fit to all the rows at each.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
standardize <- as.logical(arguments[2])
steps <- as.integer(arguments[3])
values <- if (length(arguments) > 3) as.numeric(arguments[-(1:3)])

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
  fit <- cv.glmnet(x, y, family = "binomial", nlambda = steps, lambda = values, nfolds = 5,
                   standardize = standardize)$glmnet.fit
)[["elapsed"]]
units <- if (standardize) sqrt(colMeans(x^2) - colMeans(x)^2) else 1
objectives <- sapply(seq_along(fit$lambda), function(k) {
  margins <- ifelse(y, 1, -1) * as.vector(x %*% fit$beta[, k] + fit$a0[k])
  mean(pmax(-margins, 0) + log1p(exp(-abs(margins)))) + fit$lambda[k] * sum(abs(fit$beta[, k]) * units)
})
listed <- function(numbers) paste(sprintf("%.17g", numbers), collapse = ", ")
cat(sprintf('{"seconds": %f, "values": [%s], "objectives": [%s]}\n', seconds,
            listed(if (is.null(values)) fit$lambda else values), listed(objectives)))
