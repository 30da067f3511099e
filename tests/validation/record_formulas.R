# Records R's model matrix for each line of formulas.txt, on fitted rows and on new ones.
# From the repository's root: Rscript tests/validation/record_formulas.R
library(splines)
library(jsonlite)
invisible(Sys.setlocale("LC_ALL", "C.UTF-8"))
here <- "tests/validation"

set.seed(12)
n <- 66
some <- function(values, ...) sample(values, n, TRUE, ...)
data <- data.frame(
  age = some(38:75), dose = round(rexp(n) + 0.2, 2), stage = some(1:3), arm = some(c("drug", "placebo")),
  site = some(c("a & b", "c [T.d]", "x^2, ref=1)")), flag = some(c(TRUE, FALSE)), ph.ecog = some(0:2),
  gap = some(c(NA, NA, 1:9)), hole = some(c(NA, "u", "v", "w")), unsure = some(c(NA, TRUE, FALSE, FALSE))
)
for (name in c("weight loss", "a+b", "2nd", "class", "lambda", "in", "np", "log", "C", "I", "größe")) {
  data[[name]] <- some(1:4)
}
data$age[65:66] <- c(25, 90) # new rows beyond the fitted ones
data$dose[61:66] <- data$dose[1:6]
write.csv(data, file.path(here, "simulated_formulas.csv"), row.names = FALSE, na = "")
old <- data[1:60, ]
new <- data[61:66, ]

record <- function(line) {
  spellings <- strsplit(line, " => ", fixed = TRUE)[[1]]
  frame <- model.frame(as.formula(paste("~", spellings[1])), old)
  x <- model.matrix(terms(frame), frame)
  later <- suppressWarnings(model.matrix(terms(frame), model.frame(terms(frame), new, xlev = .getXlevels(terms(frame), frame)),
                                         contrasts.arg = attr(x, "contrasts")))
  rank <- qr(x)$rank
  # Two sums of each column stand for it. Any coding of the same model gives the same least-squares fit.
  y <- sin(as.numeric(rownames(x)))
  b <- lm.fit(x, y)$coefficients
  list(formula = tail(spellings, 1), rows = I(as.numeric(rownames(x)) - 1), new_rows = I(as.numeric(rownames(later)) - 1),
       rank = rank, sums = if (rank == ncol(x)) unname(rbind(colSums(x), drop(y %*% x))) else NA,
       fitted = I(unname(drop(rbind(x[1:4, ], later) %*% replace(b, is.na(b), 0)))))
}
lines <- readLines(file.path(here, "formulas.txt"), encoding = "UTF-8")[-1]
records <- sapply(lines, function(line) toJSON(record(line), digits = I(10), auto_unbox = TRUE, na = "null"))
writeLines(c("[", paste(records, collapse = ",\n"), "]"), file.path(here, "formulas.json"))
