# Prints data sets that ship with R, one row a line: name, time, event.
# None of them is used to tune the search. Their sources are in R's help pages.
show <- function(name, time, event = rep(1, length(time))) {
  kept <- !is.na(time) & time > 0 & !is.na(event)
  cat(sprintf("%s %.17g %d\n", name, time[kept], as.integer(event[kept])), sep = "")
}

with(survival::gbsg, show("survival::gbsg", rfstime, status))
with(survival::mgus, show("survival::mgus", futime, death))
with(survival::myeloid, show("survival::myeloid", futime, death))
with(survival::rats, show("survival::rats", time, status))
with(survival::retinopathy, show("survival::retinopathy", futime, status))
with(survival::transplant, show("survival::transplant", futime, event == "ltx"))
with(MASS::Animals, show("MASS::Animals", body))
with(MASS::Boston, show("MASS::Boston", crim))
with(MASS::geyser, show("MASS::geyser", waiting))
with(MASS::hills, show("MASS::hills", time))
with(MASS::mammals, show("MASS::mammals", brain))
with(MASS::Rubber, show("MASS::Rubber", loss))
with(boot::bigcity, show("boot::bigcity", u))
with(boot::channing, show("boot::channing", time, cens))
with(boot::poisons, show("boot::poisons", time))
with(datasets::attenu, show("datasets::attenu", accel))
with(datasets::cars, show("datasets::cars", dist))
with(datasets::rock, show("datasets::rock", perm))
with(datasets::warpbreaks, show("datasets::warpbreaks", breaks))
show("datasets::state.area", datasets::state.area)
