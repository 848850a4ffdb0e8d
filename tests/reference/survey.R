# Writes sample.csv, replicates.csv and survey.csv. Run in this folder: Rscript survey.R
# The stored values are those of survey 4.1.1.
suppressMessages(library(survey))
set.seed(20)

psus <- c(4, 3, 5, 2, 4, 2)
d <- do.call(rbind, lapply(seq_along(psus), function(h) {
  do.call(rbind, lapply(seq_len(psus[h]), function(u) {
    n <- sample(4:8, 1)
    data.frame(
      stratum = h, psu = u, household = seq_len(n), n_psus = psus[h] + c(3, 20, 0, 5, 9, 2)[h],
      n_households = n + sample(1:30, 1), income = round(exp(9 + rnorm(1, 0, 0.3) + rnorm(n, 0, 0.6)), 2)
    )
  }))
}))
d$weight <- round(runif(nrow(d), 5, 40), 3)
d$size <- sample(1:5, nrow(d), TRUE)
d$area <- sample(c("east", "north", "west"), nrow(d), TRUE)
d$cluster <- as.integer(factor(paste(d$stratum, d$psu)))
d$fraction <- psus[d$stratum] / d$n_psus
d$lonely <- ifelse(d$cluster %in% c(1, 9), 10 + d$cluster, d$stratum)
d$pair <- (d$cluster + 1) %/% 2
d$n_rows <- 400 + 50 * d$stratum
write.csv(d, "sample.csv", row.names = FALSE)

# The poverty gap at the line 9000, overall and in one area.
rows <- list()
record <- function(name, design) {
  design <- update(design, gap = pmax(1 - income / 9000, 0))
  whole <- svymean(~gap, design)
  north <- svymean(~gap, subset(design, area == "north"))
  rows[[name]] <<- data.frame(
    design = name, gap = coef(whole), gap_se = as.vector(SE(whole)), north = coef(north), north_se = as.vector(SE(north)),
    df = degf(design)
  )
}
declare <- function(...) svydesign(..., data = d, nest = TRUE)

record("weighted", declare(~1, weights = ~weight))
record("stratified", declare(~1, strata = ~stratum, weights = ~weight))
record("stratified_fpc", declare(~1, strata = ~stratum, fpc = ~n_rows))
record("one_stage", declare(~cluster, weights = ~weight))
clustered <- declare(~psu, strata = ~stratum, weights = ~weight)
record("clustered", clustered)
record("persons", declare(~psu, strata = ~stratum, weights = ~I(weight * size)))
record("fpc_counts", declare(~psu, strata = ~stratum, weights = ~weight, fpc = ~n_psus))
record("fpc_fractions", declare(~psu, strata = ~stratum, weights = ~weight, fpc = ~fraction))
record("two_stage", declare(~ psu + household, strata = ~stratum, fpc = ~ n_psus + n_households))
for (rule in c("adjust", "average", "certainty", "remove")) {
  options(survey.lonely.psu = rule)
  record(paste0("lonely_", rule), declare(~cluster, strata = ~lonely, weights = ~weight))
}
options(survey.lonely.psu = "fail")

totals <- c(`(Intercept)` = 3000, areanorth = 1100, areawest = 850, size = 9300)
exactly <- function(design, ...) calibrate(design, ~ area + size, totals, epsilon = 1e-13, maxit = 200, ...)
record("linear", exactly(clustered))
record("raking", exactly(clustered, calfun = "raking"))
record("bounded", exactly(clustered, bounds = c(0.95, 1.35)))
record("post_stratified", postStratify(clustered, ~area, data.frame(area = c("east", "north", "west"), Freq = c(1050, 1100, 850))))

paired <- declare(~cluster, strata = ~pair, weights = ~weight)
replicated <- list(
  jkn = as.svrepdesign(clustered, "JKn", mse = TRUE),
  jk1 = as.svrepdesign(declare(~cluster, weights = ~weight), "JK1", mse = TRUE),
  brr = as.svrepdesign(paired, "BRR", mse = TRUE),
  fay = as.svrepdesign(paired, "Fay", fay.rho = 0.3, mse = TRUE),
  bootstrap = as.svrepdesign(clustered, "subbootstrap", replicates = 15, mse = TRUE)
)
columns <- list()
for (name in names(replicated)) {
  record(name, replicated[[name]])
  columns[[name]] <- weights(replicated[[name]], "analysis")
}
shipped <- function(...) svrepdesign(data = d, weights = ~weight, repweights = columns$fay, combined.weights = TRUE, ...)
record("acs", shipped(type = "successive-difference", mse = TRUE))
record("other", shipped(type = "other", scale = 0.2, rscales = seq_len(ncol(columns$fay)) / 10, mse = TRUE))
record("centred_on_mean", shipped(type = "Fay", rho = 0.3, mse = FALSE))
record("jkn_calibrated", exactly(replicated$jkn))
record("jkn_fpc", as.svrepdesign(declare(~psu, strata = ~stratum, weights = ~weight, fpc = ~n_psus), "JKn", mse = TRUE))

wide <- do.call(cbind, lapply(names(columns), function(name) {
  setNames(as.data.frame(unclass(columns[[name]])), paste0(name, "_", seq_len(ncol(columns[[name]]))))
}))
write.csv(signif(wide, 12), "replicates.csv", row.names = FALSE)
write.csv(do.call(rbind, rows), "survey.csv", row.names = FALSE)
