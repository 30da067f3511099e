# Times one piece of work for fitting.py, and prints the seconds followed by the answers.
# Arguments: the work, the formula's right side, the data file, its rows and its columns' names.
library(survival)
given <- commandArgs(trailingOnly = TRUE)
work <- given[1]
rows <- as.integer(given[4])
columns <- given[-(1:4)]
data <- setNames(as.data.frame(matrix(readBin(given[3], "double", rows * length(columns)), rows)), columns)

model <- function(outcome) as.formula(paste(outcome, "~", sub("C(", "factor(", given[2], fixed = TRUE)), globalenv())
plain <- model("Surv(time, event)")
if (work == "Cox, formula") data$sex <- ifelse(data$sex == 1, "male", "female")
if (work == "Weibull, intervals") data$left[data$left == 0] <- NA
if (work == "Fine-Gray") data <- transform(data, status = factor(status), id = seq_len(rows))
if (work == "Rows from changes") visits <- do.call(rbind, lapply(c(0, 100, 300), function(day) data.frame(id = data$id, day, dose = data$born + day)))

# The survival package has no Gompertz model, so nlminb climbs it with the exact score and information.
gompertz <- function() {
  x <- model.matrix(plain, data)
  t <- data$time / mean(data$time)
  d <- data$event
  last <- ncol(x) + 1
  at <- function(p) {
    s <- p[last]
    m <- drop(x %*% p[-last])
    H <- exp(m) * expm1(s * t) / s
    H1 <- (exp(m + s * t) * t - H) / s
    list(m = m, H = H, H1 = H1, H2 = (exp(m + s * t) * t^2 - 2 * H1) / s)
  }
  top <- nlminb(c(rep(0, ncol(x)), 0.1), function(p) with(at(p), sum(H - d * (m + p[last] * t))),
                function(p) with(at(p), c(crossprod(x, H - d), sum(H1 - d * t))),
                function(p) with(at(p), rbind(cbind(crossprod(x * H, x), crossprod(x, H1)), c(crossprod(x, H1), sum(H2)))))$par
  top[-last] - c(log(mean(data$time)), rep(0, ncol(x) - 1))
}
late <- as.formula(paste("Surv(entry, time, event) ~ strata(site) +", given[2]))
run <- switch(work,
  "Cox" = , "Cox, formula" = function() coef(coxph(plain, data)),
  "Cox, strata and entry" = function() coef(coxph(late, data)),
  "Weibull" = function() with(survreg(plain, data), -coefficients[-1] / scale),
  "Poisson" = function() coef(glm(model("event"), poisson, data, offset = log(time))),
  "Log-normal" = function() coef(survreg(plain, data, dist = "lognormal")),
  "Log-logistic" = function() coef(survreg(plain, data, dist = "loglogistic")),
  "Gompertz" = gompertz,
  "Weibull, intervals" = function() with(survreg(model('Surv(left, right, type = "interval2")'), data), -coefficients / scale),
  "Cox, clusters" = function() sqrt(diag(vcov(coxph(plain, data, cluster = family)))),
  "Fine-Gray" = function() {
    long <- finegray(Surv(time, status) ~ ., data, etype = "1")
    sqrt(diag(vcov(coxph(model("Surv(fgstart, fgstop, fgstatus)"), long, weights = fgwt, cluster = id))))
  },
  "Second clock" = function() {
    long <- survSplit(Surv(born, exit, event) ~ ., transform(data, exit = born + time), cut = seq(0, 8500, 500), episode = "band")
    c(nrow(long), sum(500 * (long$band - 2)))
  },
  "Rows from changes" = function() {
    long <- tmerge(tmerge(data, data, id = id, died = event(time, event)), visits, id = id, dose = tdc(day, dose))
    c(nrow(long), sum(long$dose))
  },
  "Kaplan-Meier" = function() with(survfit(Surv(time, event) ~ 1, data), surv[findInterval(c(100, 400), time)])
)

seconds <- function(calls) {
  sum(system.time(for (call in seq_len(calls)) answer <<- run(), gcFirst = FALSE)[1:2]) / calls
}
best <- seconds(1)
if (best < 2) {
  once <- max(seconds(1), 0.001)
  best <- min(replicate(if (once < 0.02) 40 else if (once < 0.2) 10 else 2, seconds(ceiling(0.05 / once))))
}
cat(format(c(best, answer), digits = 15))
