# Records the fits of chapter 12 that tests/workbook/test_claims_12.py checks.
# Run it from the top of the repository: Rscript tests/validation/record_other_shapes.R
library(survival)

study <- function(name) read.csv(file.path("survlab/data", paste0(name, ".csv")))
women <- transform(study("gbsg"), time = time / 365.25)
visits <- transform(study("bcdeter"), left = ifelse(left == 0, NA, left))

families <- function(formula, data) {
  sapply(c("exponential", "weibull", "lognormal", "loglogistic"), simplify = FALSE, function(family) {
    fit <- survreg(formula, data, dist = family, control = survreg.control(rel.tolerance = 1e-12))
    list(aic = AIC(fit), coef = I(unname(coef(fit))))
  })
}

recorded <- list(
  men = families(Surv(time, event) ~ 1, study("sfmhs174")),
  women = families(Surv(time, event) ~ 1, women),
  hormones = families(Surv(time, event) ~ hormones, women),
  visits = families(Surv(left, right, type = "interval2") ~ treatment, visits),
  aml = families(Surv(time, event) ~ group, study("aml"))
)
jsonlite::write_json(recorded, "tests/validation/other_shapes.json", auto_unbox = TRUE, digits = 10, pretty = TRUE)
