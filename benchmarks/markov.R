# The peer of markov.py. Usage: Rscript markov.R FILE FROM TO FROM TO ...
suppressMessages(library(msm))
arguments <- commandArgs(trailingOnly = TRUE)
panel <- read.csv(arguments[1])
moves <- matrix(as.integer(arguments[-1]), ncol = 2, byrow = TRUE)
permitted <- matrix(0, 5, 5)
permitted[moves] <- 1

seconds <- Inf
for (run in 1:2) {
  used <- system.time(
    fit <- msm(state ~ time, subject = household, data = panel, qmatrix = permitted,
               gen.inits = TRUE, covariates = ~ deal, opt.method = "fisher")
  )
  seconds <- min(seconds, used[["user.self"]] + used[["sys.self"]])
}

by_deal <- lapply(0:1, function(deal) qmatrix.msm(fit, covariates = list(deal = deal)))
listed <- function(part) {
  values <- rbind(by_deal[[1]][[part]][moves], by_deal[[2]][[part]][moves])
  paste(sprintf("%.12g", values), collapse = ", ")
}
cat(sprintf('{"version": "%s", "seconds": %.3f, "llf": %.8f, "rates": [%s], "errors": [%s]}\n',
            packageVersion("msm"), seconds, -fit$minus2loglik / 2,
            listed("estimates"), listed("SE")))
