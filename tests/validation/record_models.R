# Records what R's survival package gives for the curves and the regression models.
# From the repository's root: Rscript tests/validation/record_models.R
library(survival)
library(jsonlite)
here <- "tests/validation"

# Simulated: whole-number times tie heavily with each other and with the entry times.
set.seed(20)
n <- 120
simulated <- data.frame(
  x = round(rnorm(n), 2), dose = round(rexp(n) + 0.1, 2),
  arm = sample(c("a", "b", "c"), n, TRUE), site = sample(c("east", "north", "west"), n, TRUE),
  entry = sample(0:4, n, TRUE), event = rbinom(n, 1, 0.7)
)
simulated$time <- with(simulated, entry + ceiling(rweibull(n, 1.3, 5 * exp(-0.5 * x + 0.4 * (arm == "b")))))
simulated$event[simulated$site == "west" & simulated$time > 8] <- 0
write.csv(simulated, file.path(here, "simulated_models.csv"), row.names = FALSE, quote = FALSE)

load_data <- function(name) {
  if (name == "simulated") return(simulated)
  data <- read.csv(file.path("survlab/data", paste0(name, ".csv")), na.strings = "")
  if (name == "channing") subset(data, time > entry) else data
}
r_formula <- function(case, more = NULL) {
  outcome <- if (isTRUE(case$entry)) "Surv(entry, time, event)" else "Surv(time, event)"
  terms <- gsub("**", "^", gsub("C(", "factor(", case$formula, fixed = TRUE), fixed = TRUE)
  strata <- if (!is.null(case$strata)) sprintf("strata(%s)", case$strata)
  as.formula(paste(outcome, "~", paste(c(terms, strata, more), collapse = " + ")), parent.frame())
}
# Long results are recorded at 25 evenly spread rows, which `rows` numbers from 0.
spread <- function(values) {
  values <- unname(as.matrix(values))
  rows <- unique(round(seq(1, nrow(values), length.out = 25)))
  list(rows = rows - 1, values = values[rows, , drop = FALSE])
}

record_curve <- function(case) {
  data <- load_data(case$data)
  case$formula <- "1"
  bands <- sapply(c("log-log", "log", "plain"), simplify = FALSE, function(type) {
    fit <- survfit(r_formula(case), data, conf.type = type)
    list(limits = spread(cbind(fit$lower, fit$upper)[fit$surv > 0 & fit$surv < 1, ]),
         quantiles = lapply(quantile(fit, c(0.25, 0.5, 0.7)), unname))
  })
  fit <- survfit(r_formula(case), data)
  table <- with(fit, cbind(time, n.risk, n.event, n.censor, surv, surv * std.err, cumhaz, std.chaz))
  area <- summary(fit, rmean = case$tau)$table[c("rmean", "se(rmean)")]
  list(case = case, table = spread(table), bands = bands, restricted_mean = unname(area))
}

record_cox <- function(case, ties) {
  data <- load_data(case$data)
  control <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 50)
  fit <- coxph(r_formula(case), data, ties = ties, control = control, model = TRUE)
  new <- as.data.frame(case$new)
  curves <- lapply(seq_len(nrow(new)), function(i) {
    at <- summary(survfit(fit, new[i, , drop = FALSE], conf.type = "log-log"), case$times, extend = TRUE)
    with(at, cbind(surv, std.err, lower, upper))
  })
  # Schoenfeld residuals are listed by stratum in R; here by time, then stratum, then row.
  by_time <- function(type) {
    values <- as.matrix(residuals(fit, type))
    values[order(as.numeric(rownames(values))), , drop = FALSE]
  }
  pieces <- if (isTRUE(case$entry)) data else transform(data, entry = 0)
  pieces <- survSplit(Surv(entry, time, event) ~ ., pieces, cut = unique(data$time[data$event == 1]))
  timed <- coxph(r_formula(modifyList(case, list(entry = TRUE)), sprintf("I(%s * log(t))", case$timed)),
                 transform(pieces, t = time), ties = ties, control = control)
  last <- grep("log(t)", names(coef(timed)), fixed = TRUE)
  list(
    case = c(case, ties = ties), n = fit$n, coef = unname(coef(fit)), covariance = unname(vcov(fit)),
    loglik = fit$loglik, tests = unname(c(2 * diff(fit$loglik), fit$wald.test, fit$score)),
    concordance = unname(fit$concordance["concordance"]),
    residuals = spread(cbind(residuals(fit, "martingale"), residuals(fit, "deviance"))),
    dfbeta = spread(residuals(fit, "dfbeta")),
    schoenfeld = spread(by_time("schoenfeld")), scaled_schoenfeld = spread(by_time("scaledsch")),
    ph_test = sapply(c("km", "log", "rank", "identity"), simplify = FALSE,
                     function(transform) unname(cox.zph(fit, transform)$table)),
    baseline = spread(suppressWarnings(basehaz(fit, centered = FALSE))[c("time", "hazard")]),
    survival = unname(do.call(rbind, curves)),
    log_time = unname(c(coef(timed)[last], sqrt(vcov(timed)[last, last]), timed$loglik[2]))
  )
}

# survreg has no delayed entry, so R differentiates the log-likelihood symbolically and climbs it.
truncated_weibull <- function(data, x, start) {
  b <- paste0("b", seq_len(ncol(x)))
  centre <- paste(b, "*", paste0("x", seq_len(ncol(x))), collapse = " + ")
  power <- function(t) sprintf("((log(%s) - (%s)) / exp(s))", t, centre)
  loglik <- deriv3(str2lang(sprintf("event * (%s - s - log(time)) - exp(%s) + (late * exp(%s))",
                                    power("time"), power("time"), power("from"))), c(b, "s"))
  known <- c(setNames(as.data.frame(x), paste0("x", seq_len(ncol(x)))), data[c("time", "event")],
             list(late = data$entry > 0, from = ifelse(data$entry > 0, data$entry, 1)))
  at <- function(theta) eval(loglik, c(known, setNames(as.list(theta), c(b, "s"))))
  theta <- nlminb(start, function(p) -sum(at(p)), function(p) -colSums(attr(at(p), "gradient")))$par
  for (step in 1:5) {
    covariance <- solve(-colSums(attr(at(theta), "hessian")))
    theta <- theta + drop(covariance %*% colSums(attr(at(theta), "gradient")))
  }
  list(theta = theta, covariance = covariance, loglik = sum(at(theta)),
       dfbeta = attr(at(theta), "gradient") %*% covariance)
}

record_parametric <- function(case, model) {
  data <- load_data(case$data)
  late <- isTRUE(case$entry)
  # A constant hazard has no memory, so only the time at risk matters.
  if (late && model == "exponential") data <- transform(data, time = time - entry, entry = 0)
  fit <- survreg(r_formula(modifyList(case, list(entry = FALSE))), data, dist = model, x = TRUE,
                 control = survreg.control(rel.tolerance = 1e-13, maxiter = 100))
  used <- data[rownames(fit$x), ]
  p <- ncol(fit$x)
  found <- list(theta = c(coef(fit), log(fit$scale)), covariance = diag(0, p + 1), loglik = fit$loglik[2])
  free <- seq_len(nrow(vcov(fit)))
  found$covariance[free, free] <- vcov(fit)
  found$dfbeta <- cbind(residuals(fit, "dfbeta"), 0)[, 1:(p + 1)]
  if (late && model == "weibull") found <- truncated_weibull(used, fit$x, found$theta)
  b <- found$theta[1:p]
  s <- found$theta[p + 1]

  # The delta method for a function of the linear predictor m and the log scale s.
  delta <- function(expression, x, t = 0) {
    value <- eval(deriv(expression, c("m", "s")), list(m = sum(x * b), s = s, t = t))
    gradient <- c(attr(value, "gradient")[1] * x, attr(value, "gradient")[2])
    c(value, sqrt(gradient %*% found$covariance %*% gradient))
  }
  new <- if (p == 1) matrix(1) else model.matrix(delete.response(terms(fit)), as.data.frame(case$new), xlev = fit$xlevels)
  predicted <- function(expression, at = 0) {
    do.call(rbind, lapply(seq_len(nrow(new)), function(i) t(sapply(at, function(t) delta(expression, new[i, ], t)))))
  }
  quantiles <- predicted(~ exp(m) * t^exp(s), -log(1 - c(0.1, 0.5)))
  if (!late && p > 1) {
    own <- predict(fit, as.data.frame(case$new), type = "quantile", p = c(0.1, 0.5), se.fit = TRUE)
    quantiles <- cbind(c(t(own$fit)), c(t(own$se.fit)))
  }
  hazard_to <- function(t) -pweibull(t, exp(-s), exp(drop(fit$x %*% b)), lower.tail = FALSE, log.p = TRUE)
  list(
    case = c(case, model = model), n = nrow(used), loglik = found$loglik,
    loglik_null = if (!late || model == "exponential") fit$loglik[1] else NA,
    aft = unname(cbind(found$theta, sqrt(diag(found$covariance)))[free, , drop = FALSE]),
    coef = t(apply(diag(p), 1, function(x) delta(~ -m / exp(s), x))),
    survival = predicted(~ exp(-(t / exp(m))^exp(-s)), case$times),
    hazard = predicted(~ exp(-s) / t * (t / exp(m))^exp(-s), case$times),
    mean = predicted(~ exp(m) * gamma(1 + exp(s))), quantile = quantiles,
    # From survreg's coefficients and log scale to -b / scale and the log shape, by the chain rule.
    dfbeta = spread(with(found, cbind((dfbeta[, p + 1] %o% b - dfbeta[, 1:p]) / exp(s), -dfbeta[, p + 1]))[, free]),
    cox_snell = spread(hazard_to(used$time) - if (late) hazard_to(used$entry) else 0)
  )
}

curves <- list(
  list(data = "aml", tau = 40), list(data = "gehan", tau = 20), list(data = "lung", tau = 700),
  list(data = "pbc", tau = 4000), list(data = "simulated", tau = 10),
  list(data = "simulated", entry = TRUE, tau = 10)
)
simulated_case <- function(...) list(
  data = "simulated", formula = "x + log(dose) + arm", timed = "x", times = c(2, 5, 7.5), ...,
  new = list(x = c(-1, 0.5), dose = c(1, 2), arm = c("a", "c"), site = c("west", "east"))
)
models <- list(
  list(data = "aml", formula = "group", timed = 'as.numeric(group == "nonmaintained")', times = c(10, 30),
       new = list(group = c("maintained", "nonmaintained"))),
  list(data = "lung", formula = "I(age / 10) + sex * weight_loss + I(age**2)", timed = "weight_loss",
       times = c(100, 500), new = list(age = c(50, 70), sex = c("female", "male"), weight_loss = c(0, 12))),
  list(data = "pbc", formula = "age + log(bili) + albumin + C(stage)", timed = "albumin", times = c(1000, 3000),
       new = list(age = c(45, 60), bili = c(1, 6), albumin = c(3.8, 3), stage = c(2, 4))),
  list(data = "pbc", formula = "age + bili + albumin + copper + platelet + spiders", timed = "bili", times = 2000,
       new = list(age = c(45, 60), bili = 2, albumin = 3.5, copper = 80, platelet = 250, spiders = c("no", "yes"))),
  list(data = "channing", formula = "sex", entry = TRUE, timed = 'as.numeric(sex == "male")', times = c(900, 1000),
       new = list(sex = c("female", "male"))),
  simulated_case(), simulated_case(entry = TRUE)
)
stratified <- list(
  list(data = "lung", formula = "age + karnofsky", strata = "sex", timed = "karnofsky", times = c(100, 500),
       new = list(age = c(50, 70), karnofsky = c(90, 70), sex = c("female", "male"))),
  simulated_case(strata = "site"), simulated_case(strata = "site", entry = TRUE)
)
bare <- list(list(data = "sfmhs174", formula = "1", times = c(5, 20)))

each <- function(cases, record, options) {
  unlist(lapply(cases, function(case) lapply(options, function(option) record(case, option))), recursive = FALSE)
}
recorded <- list(
  versions = list(R = as.character(getRversion()), survival = as.character(packageVersion("survival"))),
  curves = lapply(curves, record_curve),
  cox = each(c(models, stratified), record_cox, c("efron", "breslow")),
  parametric = each(c(bare, models), record_parametric, c("exponential", "weibull"))
)
write_json(recorded, file.path(here, "models.json"), digits = I(10), auto_unbox = TRUE, na = "null")
