# Records what R gives for the analyses in lesson 13 and its exercises.
# From the repository's root: Rscript tests/validation/record_chapter_13.R
library(survival)
library(jsonlite)

exact <- coxph.control(eps = 1e-11, iter.max = 50)
cox <- function(formula, data, ...) coxph(formula, data, control = exact, model = TRUE, ...)
estimates <- function(...) {
  fit <- cox(...)
  unname(c(coef(fit), sqrt(diag(vcov(fit)))))
}
at <- function(curve, times) summary(curve, times = times)$surv
in_rows <- function(terms) as.formula(paste("Surv(tstart, tstop, death) ~", terms))

# Both data sets are R's own, so that the bundled copies are checked too.
patients <- with(jasa, data.frame(
  id = seq_along(futime), time = pmax(futime, 0.5), event = fustat, wait = wait.time, ever = transplant, age, surgery
))
patients$wait[38] <- 3.5
rows <- tmerge(patients[c("id", "age", "surgery")], patients, id = id, death = event(time, event),
  new_heart = tdc(wait), settled = tdc(wait + 60))
landmark <- function(day) {
  estimates(Surv(time, event) ~ I(!is.na(wait) & wait <= day), subset(patients, time > day))
}
at_zero <- coxph(in_rows("new_heart"), rows, ties = "breslow", iter.max = 0, x = TRUE)

visits <- transform(pbcseq, log_bili = log2(bili), died = status == 2)
first <- subset(visits, day == 0)
labs <- function(lag) {
  base <- tmerge(transform(first["id"], first_log_bili = first$log_bili), first, id = id, death = event(futime, died))
  late <- transform(visits, day = ifelse(day == 0, 0, day + lag))
  tmerge(base, late, id = id, log_bili = tdc(day, log_bili), albumin = tdc(day, albumin), visits = cumtdc(day))
}
latest <- labs(0)
known <- subset(latest, tstart <= 730 & tstop > 730, c(id, log_bili))
two <- data.frame(log_bili = 1)

liver <- data.frame(
  id = 1:8, wait = c(NA, 2, NA, 6, NA, 4, 10, NA), time = c(3, 9, 6, 14, 6, 20, 17, 12), event = c(1, 1, 0, 1, 1, 0, 0, 1)
)
liver_rows <- tmerge(liver[c("id", "wait")], liver, id = id, death = event(time, event), x = tdc(wait))
liver_at <- function(beta) coxph(in_rows("x"), liver_rows, init = beta, iter.max = 0, x = TRUE)
days_in <- function(rows, state) as.vector(tapply(rows$tstop - rows$tstart, state, sum))

recorded <- list(
  hindsight = estimates(Surv(time, event) ~ ever, patients),
  days_lived = days_in(rows, rows$new_heart),
  transplant = estimates(in_rows("new_heart"), rows),
  transplant_breslow = estimates(in_rows("new_heart"), rows, ties = "breslow"),
  score = sum(residuals(at_zero, "score")),
  phases = estimates(in_rows("I(new_heart - settled) + settled"), rows),
  survival = at(survfit(Surv(time, event) ~ 1, patients), c(90, 365, 455)),
  landmarks = sapply(c("20", "30", "80"), function(day) landmark(as.numeric(day)), simplify = FALSE),
  first = estimates(Surv(futime, died) ~ log_bili, first),
  latest = estimates(in_rows("log_bili"), latest),
  both = estimates(in_rows("log_bili + first_log_bili"), latest),
  lagged = estimates(in_rows("log_bili"), labs(365)),
  visits_so_far = estimates(in_rows("visits"), latest),
  ten_years = c(
    at(survfit(cox(Surv(futime, died) ~ log_bili, first), two), 3652),
    at(survfit(cox(in_rows("log_bili"), latest), two), 3652)
  ),
  forecast = at(survfit(cox(Surv(futime, died) ~ log_bili, merge(first[c("id", "futime", "died")], known)), two), 2556),
  answers = list(
    liver_weeks = days_in(liver_rows, liver_rows$x),
    liver_expected = 2 - sum(residuals(liver_at(0), "score")),
    liver_loglik = liver_at(log(2))$loglik[1],
    albumin_ratio = exp(-0.5 * estimates(in_rows("albumin"), latest)[1]),
    lagged_ratio = exp(-0.5 * estimates(in_rows("albumin"), labs(180))[1]),
    five_more_years = exp(diff(log(at(survfit(Surv(futime, died) ~ 1, first), c(1826, 3652)))))
  )
)
write_json(recorded, "tests/validation/chapter_13.json", digits = I(10), auto_unbox = TRUE, pretty = TRUE)
