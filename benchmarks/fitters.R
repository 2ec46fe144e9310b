# Rscript fitters.R optim|survreg REPEATS FILE...
# A file holds doubles: the times, then the events. Prints the seconds and the estimate for each.
arguments <- commandArgs(trailingOnly = TRUE)

tlmo_objective <- function(logs, x) {
  delta <- exp(logs[1]); b <- exp(logs[2]); gamma <- exp(logs[3]); lam <- exp(logs[4])
  growth <- gamma * x^lam
  s <- exp(-expm1(growth) / gamma)
  denominator <- 1 - (1 - delta) * s
  tail <- delta * s / denominator
  -sum(log(2 * b * lam * tail^2 / denominator) + (lam - 1) * log(x) + growth +
    (b - 1) * log1p(-tail^2))
}

fitters <- list(
  optim = function(time, event) {
    exp(optim(log(c(1, 1, 0.5, 0.5)), tlmo_objective, x = time, control = list(maxit = 2000))$par)
  },
  survreg = function(time, event) {
    fit <- survival::survreg(survival::Surv(time, event) ~ 1, dist = "weibull")
    c(1 / fit$scale, exp(coef(fit)))
  }
)
fit <- fitters[[arguments[1]]]
failure <- rep(NaN, c(optim = 4, survreg = 2)[[arguments[1]]])
attempt <- function(time, event) {
  tryCatch(suppressWarnings(fit(time, event)), error = function(error) failure)
}

# Load the packages and let the byte compiler run before the clock starts.
for (warming in 1:3) attempt(1:9 / 5, rep(1, 9))

for (path in arguments[-(1:2)]) {
  columns <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 2)
  seconds <- Inf
  for (again in seq_len(as.integer(arguments[2]))) {
    begin <- Sys.time()
    estimate <- attempt(columns[, 1], columns[, 2])
    seconds <- min(seconds, as.numeric(Sys.time() - begin, units = "secs"))
  }
  cat(sprintf("%.17g", c(seconds, ifelse(is.finite(estimate), estimate, NaN))), "\n")
}
