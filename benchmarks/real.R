# Prints real data sets, one row a line: name, time, event.
# None of them is used to tune the search. Their sources are in the packages' help pages.
load <- function(package, name) get(data(list = name, package = package, envir = environment()))

show <- function(name, time, event = rep(1, length(time))) {
  kept <- !is.na(time) & time > 0 & !is.na(event)
  cat(sprintf("%s %.17g %d\n", name, time[kept], as.integer(event[kept])), sep = "")
}

# The right-censored samples of Klein and Moeschberger's book: the set, its time and its event.
censored <- c(
  "alloauto time delta", "allograft time rejection", "azt age death", "bfeed duration delta",
  "bmt t2 d3", "bnct time death", "btrial time death", "burn T1 D1", "burn T3 D3",
  "drug6mp t2 relapse", "drughiv time delta", "hodg time delta", "kidney time delta",
  "kidtran time delta", "larynx time delta", "lung time death", "psych time death",
  "std time rinfct", "tongue time delta", "twins age death"
)
for (words in strsplit(censored, " ")) {
  frame <- load("KMsurv", words[1])
  show(sprintf("KMsurv::%s$%s", words[1], words[2]), frame[[words[2]]], frame[[words[3]]])
}

# Complete samples, chosen by rule: the first column of each set that is a positive measurement.
is_measurement <- function(x) {
  if (!is.numeric(x) || !is.null(dim(x))) return(FALSE)
  x <- x[!is.na(x)]
  steps <- unique(diff(sort(unique(x))))
  length(x) >= 15 && length(x) <= 1000 && all(x > 0) && length(unique(x)) >= 12 && length(steps) > 2
}
for (package in c("carData", "evd")) {
  for (name in data(package = package)$results[, "Item"]) {
    set <- load(package, name)
    columns <- Filter(is_measurement, if (is.data.frame(set)) as.list(set) else list(x = set))
    if (length(columns)) {
      show(sprintf("%s::%s$%s", package, name, names(columns)[1]), as.numeric(columns[[1]]))
    }
  }
}
