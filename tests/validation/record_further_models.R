# Records what R gives for the models of chapters 11 to 14.
# From the repository's root: Rscript tests/validation/record_further_models.R
library(survival)
library(splines)
library(jsonlite)
here <- "tests/validation"

# Simulated: the tied, late-entering subjects of record_models.R, with causes, families and visits added.
simulated <- read.csv(file.path(here, "simulated_models.csv"))
set.seed(15)
n <- nrow(simulated)
simulated <- transform(simulated,
  id = 1:n, family = sample(30, n, TRUE), status = ifelse(event == 0, "none", sample(c("a", "b", "c"), n, TRUE, c(3, 2, 1))),
  left = ifelse(event == 1, pmax(time - sample(0:4, n, TRUE), 0), time), right = ifelse(event == 1, time, NA),
  events = rpois(n, time * dose / 3), person_time = time * 1.5, patchy = ifelse(1:n %% 7 == 0, NA, x)
)
write.csv(simulated, file.path(here, "simulated_further.csv"), row.names = FALSE, quote = FALSE, na = "")

load_data <- function(name) {
  if (name == "simulated") return(simulated)
  data <- read.csv(file.path("survlab/data", paste0(name, ".csv")), na.strings = "")
  if (name == "channing") subset(data, time > entry) else data
}
model <- function(outcome, ...) as.formula(paste(outcome, "~", paste(c(...), collapse = " + ")), parent.frame())
layers <- function(case) if (!is.null(case$strata)) sprintf("strata(%s)", case$strata)
spread <- function(values) {
  values <- unname(as.matrix(values))
  rows <- unique(round(seq(1, nrow(values), length.out = 12)))
  list(rows = rows - 1, values = values[rows, , drop = FALSE])
}
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 50)

record_poisson <- function(case) {
  data <- load_data(case$data)
  if (case$data == "diet") data <- transform(data, events = event, person_time = time)
  fit <- glm(model("events", case$formula, "offset(log(person_time))"), poisson, data, control = list(epsilon = 1e-14, maxit = 50))
  fit <- update(fit, start = coef(fit)) # glm's covariance dates from before its last step
  null <- glm(events ~ offset(log(person_time)), poisson, data[rownames(fit$model), ], control = list(epsilon = 1e-14))
  null <- update(null, start = coef(null))
  rate <- predict(fit, transform(data[c(2, 9), ], person_time = 1), type = "response", se.fit = TRUE)
  list(case = case, coef = unname(coef(fit)), covariance = unname(vcov(fit)), loglik = c(logLik(null), logLik(fit)),
       summary = c(deviance(fit), df.residual(fit), AIC(fit)), score = anova(null, fit, test = "Rao")$Rao[2],
       residuals = spread(cbind(fitted(fit), residuals(fit), residuals(fit, "pearson"), residuals(fit, "response"))),
       dfbeta = spread((model.matrix(fit) * residuals(fit, "response")) %*% vcov(fit)), rate = unname(cbind(rate$fit, rate$se.fit)))
}

# Each survival function, in the linear predictor m and the last parameter s of survlab's table.
survivals <- list(
  exponential = quote(exp(-exp(m) * t)), weibull = quote(exp(-exp(m) * t^exp(s))),
  gompertz = quote(exp(-exp(m) * (exp(s * t) - 1) / s)),
  lognormal = quote(pnorm((m - log(t)) / exp(s))), loglogistic = quote(1 / (1 + exp((log(t) - m) / exp(s))))
)

# survreg has neither Gompertz nor delayed entry, so R also differentiates each likelihood symbolically and climbs it.
# Where survreg can fit the model, its own results are the ones recorded.
record_parametric <- function(case, name) {
  data <- load_data(case$data)
  x <- model.matrix(model("", case$formula), data)
  p <- ncol(x)
  free <- seq_len(p + (name != "exponential"))
  entry <- if (isTRUE(case$entry)) data$entry else 0 * x[, 1]
  left <- pmax(if (isTRUE(case$between)) data$left else data$time, entry)
  right <- if (isTRUE(case$between)) data$right else ifelse(data$event == 1, data$time, NA)
  S <- survivals[[name]]
  density <- call("-", D(S, "t"))
  at_time <- function(expression, time) do.call(substitute, list(expression, list(t = as.name(time))))
  exact <- !is.na(right) & left == right
  kinds <- list(
    list(exact, bquote(log(.(at_time(density, "right"))))), list(is.na(right), bquote(log(.(at_time(S, "left"))))),
    list(!is.na(right) & left == 0, bquote(log(1 - .(at_time(S, "right"))))),
    list(!is.na(right) & left > 0 & !exact, bquote(log(.(at_time(S, "left")) - .(at_time(S, "right"))))),
    list(entry > 0, bquote(-log(.(at_time(S, "entry")))))
  )
  kinds <- lapply(Filter(function(kind) any(kind[[1]]), kinds), function(kind) list(kind[[1]], deriv3(kind[[2]], c("m", "s"))))
  at <- function(theta) {
    total <- list(loglik = 0, scores = matrix(0, nrow(x), p + 1), hessian = diag(0, p + 1))
    for (kind in kinds) {
      rows <- kind[[1]]
      own <- x[rows, , drop = FALSE]
      value <- eval(kind[[2]], list(m = drop(own %*% theta[1:p]), s = c(theta, 0)[p + 1], left = left[rows], right = right[rows], entry = entry[rows]))
      g <- attr(value, "gradient")
      h <- attr(value, "hessian")
      total$loglik <- total$loglik + sum(value)
      total$scores[rows, ] <- total$scores[rows, ] + cbind(own * g[, 1], g[, 2])
      total$hessian <- total$hessian + rbind(cbind(crossprod(own * h[, 1, 1], own), colSums(own * h[, 1, 2])), c(colSums(own * h[, 1, 2]), sum(h[, 2, 2])))
    }
    list(loglik = total$loglik, scores = total$scores[, free, drop = FALSE], information = -total$hessian[free, free, drop = FALSE])
  }
  outcome <- Surv(ifelse(left == 0, NA, left), right, type = "interval2")
  own <- survreg(outcome ~ x - 1, dist = if (name == "gompertz") "exponential" else name, control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
  theta <- unname(c(coef(own), log(own$scale)))
  if (!name %in% c("lognormal", "loglogistic")) theta <- c(-coef(own) / own$scale, if (name == "gompertz") 0.1 / mean(left) else -log(own$scale))[free]
  scale <- sqrt(abs(diag(at(theta)$information)))
  theta <- suppressWarnings(nlminb(theta, function(v) -at(v)$loglik, function(v) -colSums(at(v)$scores), function(v) at(v)$information, scale = scale)$par)
  for (step in 1:4) theta <- theta + solve(at(theta)$information, colSums(at(theta)$scores))
  top <- at(theta)
  covariance <- solve(top$information)

  new <- x[c(2, 9), , drop = FALSE]
  s <- unname(c(theta, 0)[p + 1])
  value_at <- function(expression, row, t) eval(expression, list(m = sum(row * theta[1:p]), s = s, t = t))
  error <- function(row, by_m, by_s) drop(sqrt(c(by_m * row, by_s)[free] %*% covariance %*% c(by_m * row, by_s)[free]))
  for_each <- function(values, one) do.call(rbind, lapply(1:2, function(i) t(sapply(values, function(v) one(new[i, ], v)))))
  curve <- function(expression) for_each(case$times, function(row, t) {
    c(value_at(expression, row, t), error(row, value_at(D(expression, "m"), row, t), value_at(D(expression, "s"), row, t)))
  })
  quantile <- for_each(c(0.1, 0.3), function(row, share) {
    t <- uniroot(function(t) value_at(S, row, t) - 1 + share, c(1e-6, 10 * max(left)), tol = 1e-13)$root
    c(t, error(row, value_at(D(S, "m"), row, t), value_at(D(S, "s"), row, t)) / value_at(density, row, t))
  })
  endless <- (name == "gompertz" && s < 0) || (name == "loglogistic" && s >= 0)
  area <- function(expression, row) {
    integrand <- function(v) { y <- exp(v) * value_at(expression, row, exp(v)); ifelse(is.finite(y), y, 0) }
    edges <- log(max(left)) + c(-40, -4:4, 10, 40, 300)
    sum(mapply(function(a, b) integrate(integrand, a, b, rel.tol = 1e-10)$value, head(edges, -1), edges[-1]))
  }
  mean <- if (!endless) for_each(0, function(row, .) c(area(S, row), error(row, area(D(S, "m"), row), if (name == "exponential") 0 else area(D(S, "s"), row))))
  away <- theta * 0.99
  survreg_applies <- name != "gompertz" && !isTRUE(case$entry)
  list(
    case = c(case, model = name), loglik = if (survreg_applies) own$loglik[2] else top$loglik, parameters = unname(theta),
    covariance = unname(covariance), dfbeta = spread(top$scores %*% covariance),
    aft = if (survreg_applies) unname(cbind(c(coef(own), log(own$scale))[free], sqrt(diag(vcov(own))))) else NA,
    survival = unname(curve(S)), hazard = unname(curve(bquote(.(density) / .(S)))), quantile = unname(quantile), mean = if (endless) NA else unname(mean),
    away = with(at(away), unname(c(loglik, colSums(scores), information)))
  )
}

curves <- function(fit, data, case) unname(do.call(rbind, lapply(c(2, 9), function(i) {
  with(summary(survfit(fit, data[i, ], conf.type = "log-log"), case$times, extend = TRUE), cbind(surv, std.err, lower, upper))
})))
robust <- function(fit) list(
  coef = unname(coef(fit)), covariance = unname(vcov(fit)), plain_se = sqrt(diag(fit$naive.var)), loglik = fit$loglik,
  tests = unname(c(2 * diff(fit$loglik), fit$wald.test, fit$score, fit$rscore)), ph_test = unname(cox.zph(fit, "identity")$table)
)

record_cluster <- function(case, ties) {
  data <- load_data(case$data)
  data$group <- data[[case$cluster]]
  outcome <- if (isTRUE(case$entry)) "Surv(entry, time, event)" else "Surv(time, event)"
  fit <- coxph(model(outcome, case$formula, layers(case)), data, ties = ties, cluster = group, control = tight, model = TRUE)
  c(list(case = c(case, ties = ties), survival = curves(fit, data, case)), robust(fit))
}

record_fine_gray <- function(case, ties) {
  data <- load_data(case$data)
  data$ending <- relevel(factor(data$status), case$censored)
  data$subject <- data$id
  data$group <- data[[c(case$cluster, "id")[1]]]
  outcome <- if (isTRUE(case$entry)) "Surv(entry, time, ending)" else "Surv(time, ending)"
  data$layer <- if (is.null(case$strata)) 1 else data[[case$strata]]
  columns <- c(all.vars(model("", case$formula)), "subject", "group", case$strata, if (!is.null(case$strata)) "strata(layer)")
  rows <- finegray(model(outcome, columns), data, etype = case$cause, id = id)
  fit <- coxph(model("Surv(fgstart, fgstop, fgstatus)", case$formula, layers(case)), rows, weights = fgwt, cluster = group, ties = ties, control = tight, model = TRUE)
  whose <- rows[rownames(fit$model), "subject"]
  c(list(case = c(case, ties = ties), survival = curves(fit, data, case),
         dfbeta = spread(residuals(fit, "dfbeta", collapse = whose, weighted = TRUE))), robust(fit))
}

# Rows are recorded as 12 spread rows and their columns' sums.
as_rows <- function(rows) c(spread(rows), list(sums = unname(colSums(rows, na.rm = TRUE))))
record_rows <- function() {
  visits <- load_data("pbcseq")
  patients <- subset(visits, day == 0, c(id, time, event))
  carried <- function(delay) {
    base <- tmerge(transform(patients["id"], one = 1), patients, id = id, death = event(time, event))
    rows <- tmerge(base, transform(visits, day = day + delay), id = id, bili = tdc(day, bili), chol = tdc(day, chol))
    as_rows(rows[c("id", "tstart", "tstop", "death", "bili", "chol")])
  }
  workers <- load_data("nickel")
  lexis <- Epi::Lexis(list(age = entry, year = born + entry), list(age = time), exit.status = event, id = id, data = workers, notes = FALSE)
  lexis <- Epi::splitLexis(Epi::splitLexis(lexis, seq(20, 80, 5), "age"), seq(1931, 1976, 5), "year")
  bands <- list(year = Epi::timeBand(lexis, "year", "left"), age = Epi::timeBand(lexis, "age", "left"))
  list(carried = carried(0), lagged = carried(30), lexis = as_rows(aggregate(cbind(lexis$lex.Xst, lexis$lex.dur), bands, sum)))
}

each <- function(cases, record, options) unlist(lapply(cases, function(case) lapply(options, function(option) record(case, option))), recursive = FALSE)
made_up <- function(..., formula = "x + log(dose) + arm") list(data = "simulated", formula = formula, times = c(5, 7.5), ...)
causes <- function(...) made_up(cause = "a", censored = "none", ...)
recorded <- list(
  rows = record_rows(),
  poisson = lapply(list(
    list(data = "breslow", formula = "age_group + smoking"), list(data = "breslow", formula = "ns(age, df = 2) * smoking"),
    list(data = "diet", formula = "intake + job + height"), made_up()
  ), record_poisson),
  parametric = c(
    each(list(
      list(data = "sfmhs174", formula = "1", times = c(5, 20)), list(data = "gbsg", formula = "hormones + log(nodes) + age", times = c(500, 2000)),
      made_up(), made_up(entry = TRUE)
    ), record_parametric, c("lognormal", "loglogistic", "gompertz")),
    each(list(list(data = "channing", formula = "sex", entry = TRUE, times = c(800, 1000))), record_parametric, "gompertz"),
    each(list(
      list(data = "bcdeter", formula = "treatment", between = TRUE, times = c(10, 30)), made_up(between = TRUE), made_up(between = TRUE, entry = TRUE)
    ), record_parametric, names(survivals))
  ),
  cluster = each(list(
    list(data = "cgd", formula = "treatment + age + inheritance", entry = TRUE, cluster = "id", times = c(100, 300)),
    list(data = "diabetic", formula = "treated * age", cluster = "id", times = c(12, 48)),
    made_up(cluster = "family"), made_up(cluster = "family", strata = "site", entry = TRUE)
  ), record_cluster, c("efron", "breslow")),
  fine_gray = each(list(
    list(data = "mgus2", formula = "age + sex + mspike", cause = "progression", censored = "censored", times = c(60, 240)),
    list(data = "mgus2", formula = "sex", cause = "death", censored = "censored", times = c(60, 240)),
    causes(), causes(formula = "patchy + arm"), causes(strata = "site"), causes(entry = TRUE), causes(entry = TRUE, strata = "site", cluster = "family")
  ), record_fine_gray, c("efron", "breslow"))
)
write_json(recorded, file.path(here, "further_models.json"), digits = I(10), auto_unbox = TRUE, na = "null")
