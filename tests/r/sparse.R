# Simulates trials with few events, clusters or subjects, and analyses each with R's own packages.
#
#   Rscript tests/r/sparse.R FOLDER
#
# It writes the data and expected.csv as designs.R does, for the shells in sparse/.

suppressPackageStartupMessages({
  library(lmerTest)
  library(survival)
})
set.seed(21)

expected <- list()
expect <- function(table, row, column, statistic, value, scale = abs(value)) {
  allowed <- 1e-3 * scale + 1e-9
  expected[[length(expected) + 1]] <<- data.frame(table, design, row, column, statistic, value, allowed)
}

# R iterates on where a coefficient has no finite estimate, and ends with a huge standard error.
expect_ratios <- function(row, fit, has_reference = TRUE) {
  for (arm in c("B", "C")) {
    name <- paste0("ARM", arm)
    se <- sqrt(vcov(fit)[name, name])
    is_finite <- isTRUE(has_reference && se > 0 && se < 100)
    expect(1, row, arm, "diff", if (is_finite) coef(fit)[[name]] else NA, se)
    expect(1, row, arm, "diff_se", if (is_finite) se else NA)
  }
}

few_events <- function() {
  n <- sample(30:60, 1)
  s <- data.frame(
    ARM = rep_len(c("A", "B", "C"), n), SEX = rep_len(c("F", "M"), n),
    SITE = paste0("S", sample(6, n, TRUE, 6:1)), X = round(rnorm(n), 2), TIME = sample(25, n, TRUE)
  )
  s$YES <- rbinom(n, 1, plogis(sample(c(-1.5, 0, 1.5), 1) + s$X / 2 - (s$ARM == "C")))
  if (design %% 4 == 0) s$X[which(s$YES == 1)[1]] <- 999999
  exact <- glm.control(epsilon = 1e-13, maxit = 200)
  suppressWarnings({
    expect_ratios("logistic", glm(YES ~ ARM + SITE + X, binomial, s, control = exact))
    expect_ratios("crossed", glm(YES ~ ARM * SEX, binomial, s, control = exact))
    expect_ratios("cox", coxph(Surv(TIME, YES) ~ ARM + SITE, s, ties = "efron", iter.max = 50))
    # If arm A is never at risk of an event, coxph takes another arm as its reference.
    women <- s[s$SEX == "F", ]
    is_at_risk <- with(women, max(TIME[ARM == "A"]) >= min(TIME[YES == 1]))
    expect_ratios("strata", coxph(Surv(TIME, YES) ~ ARM, women, ties = "breslow", iter.max = 50), is_at_risk)
  })
  cbind(s, Y = NA)
}

expect_f <- function(table, row, f, df) {
  expect(table, row, "C", "f", f)
  expect(table, row, "C", "den_df", df)
}

# Sites are randomised to arms. With sites of one size, the test of arms is that of the sites' means.
few_clusters <- function() {
  sites <- 4 + design %% 6
  is_balanced <- design %% 12 < 6
  site <- rep(1:sites, if (is_balanced) rep(4, sites) else sample(2:12, sites, TRUE))
  s <- data.frame(ARM = LETTERS[site %% 3 + 1], SEX = "F", SITE = paste0("S", site), X = NA, TIME = NA, YES = NA)
  s$Y <- round(site %% 3 + c(-3, 1, 4, 3, -4, -1, 0, 2, 1)[site] + rnorm(length(site)), 2)
  fit <- lmer(Y ~ ARM + (1 | SITE), s, control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12)))
  less_last <- rbind(c(0, 0, -1), c(0, 1, -1))
  test <- contest(fit, less_last)
  if (is_balanced) {
    means <- anova(lm(Y ~ ARM, aggregate(Y ~ ARM + SITE, s, mean)))
    for (row in c("satterthwaite", "kenward-roger")) expect_f(2, row, means$F[1], means$Df[2])
    if (sites > 7) with(pbkrtest::KRmodcomp(fit, less_last)$stats, expect_f(2, "kenward-roger", Fstat, ddf))
  } else {
    expect_f(2, "satterthwaite", test$F, test$DenDF)
  }
  s
}

# With every visit and an unstructured covariance, the test of visits is Hotelling's.
few_subjects <- function() {
  n <- 6 + design %% 6
  s <- data.frame(ARM = rep_len(c("A", "B", "C"), n), SEX = "F", SITE = "S1", X = NA, TIME = NA, YES = NA, Y = NA)
  values <- round(rnorm(n) + matrix(rnorm(3 * n), n), 2)
  changes <- lm(values[, 1:2] - values[, 3] ~ ARM, s, contrasts = list(ARM = "contr.sum"))
  squared <- drop(coef(changes)[1, ] %*% solve(vcov(changes)[c(1, 4), c(1, 4)], coef(changes)[1, ]))
  expect_f(3, "visits", squared * (n - 4) / (2 * (n - 3)), n - 4)
  visits <<- rbind(visits, data.frame(USUBJID = paste(design, 1:n), VISIT = rep(1:3, each = n), V = c(values)))
  s
}

subjects <- visits <- NULL
kinds <- rep(c("few_events", "few_clusters", "few_subjects"), c(60, 24, 6))
for (design in seq_along(kinds)) {
  s <- do.call(kinds[design], list())
  subjects <- rbind(subjects, cbind(USUBJID = paste(design, seq_len(nrow(s))), DESIGN = design, KIND = kinds[design], s))
}
folder <- commandArgs(TRUE)[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)
tables <- list(adsl = subjects, advs = visits, expected = do.call(rbind, expected))
for (name in names(tables)) write.csv(tables[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
