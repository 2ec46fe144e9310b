# Rscript regression.R survreg|flexsurv|genf|spline REPEATS ROWS FILE
# The file holds doubles by column: times, events, then covariates. Prints the seconds and loglik.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- readBin(arguments[4], "double", file.size(arguments[4]) / 8)
table <- as.data.frame(matrix(numbers, nrow = as.integer(arguments[3])))
formula <- reformulate(names(table)[-(1:2)], quote(survival::Surv(V1, V2)))
fit <- switch(arguments[1],
  survreg = function() survival::survreg(formula, table, dist = "weibull")$loglik[2],
  flexsurv = function() flexsurv::flexsurvreg(formula, data = table, dist = "weibull")$loglik,
  genf = function() flexsurv::flexsurvreg(formula, data = table, dist = "genf")$loglik,
  spline = function() flexsurv::flexsurvspline(formula, data = table, k = 2)$loglik
)
seconds <- Inf
for (again in seq_len(as.integer(arguments[2]))) {
  begin <- Sys.time()
  loglik <- fit()
  seconds <- min(seconds, as.numeric(Sys.time() - begin, units = "secs"))
}
cat(sprintf("%.17g", c(seconds, loglik)), "\n")
