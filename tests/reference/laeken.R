# Writes laeken.csv. Run in this folder: Rscript laeken.R
# The stored values are those of laeken 0.5.2.
library(laeken)
data(eusilc)

indicators <- list(gini = gini, qsr = qsr, arpr = arpr, rmpg = rmpg)
table <- sapply(indicators, function(indicator) {
  result <- indicator("eqIncome", weights = "rb050", breakdown = "db040", data = eusilc)
  c(result$valueByStratum$value, result$value)
})
write.csv(data.frame(region = c(levels(eusilc$db040), "all"), table), "laeken.csv", row.names = FALSE)
