# The ANCOVA, the MMRM and the interim looks, as blocks of cells.

INTERACTIONS <- c("Treatment by site, p-value" = "TRT:SITEGR1", "Treatment by lesion grade, p-value" = "TRT:LEGRADE")

model <- function(...) reformulate(c("TRT", "SITEGR1", "LEGRADE", "BASE", ...), "CHG")
limits <- function(e) e$estimate + c(-1, 1) * qt(0.975, e$df) * e$se

# `e` has the estimate, se and df of the RF mean, the mechanical mean, and their difference.
estimate_rows <- function(d, e, margin = NULL) {
  ci <- limits(e[3, ])
  rbind(
    n_row(arms(d), "CHG"),
    each(setNames(1:2, c(RF, MECH)), function(i, arm) rbind(
      cells("LS mean change (SE)", arm, lsmean = e$estimate[i], lsmean_se = e$se[i]),
      cells("95% CI of the LS mean", arm, setNames(limits(e[i, ]), c("lsmean_lower", "lsmean_upper")))
    )),
    difference_row(e),
    cells("95% CI of the difference", RF, diff_lower = ci[1], diff_upper = ci[2]),
    cells("p-value", RF, p = 2 * pt(-abs(e$estimate[3] / e$se[3]), e$df[3])),
    if (!is.null(margin)) cells("Conclusion", RF, conclusion = (ci[1] > -margin) + (ci[1] > 0))
  )
}
difference_row <- function(e) cells("Difference from mechanical (SE)", RF, diff = e$estimate[3], diff_se = e$se[3])

kept <- function(p) surely(p < 0.05)
screening_rows <- function(p) each(p, function(p, row) cells(row, RF, p = p, kept = kept(p)))

ancova_estimates <- function(d, interactions = NULL) {
  grid <- emmeans::ref_grid(lm(model(interactions), d), data = d, nesting = NULL, cov.keep = character())
  means <- suppressMessages(emmeans::emmeans(grid, "TRT"))
  e <- summary(emmeans::contrast(means, list(rf = c(1, 0), mechanical = c(0, 1), difference = c(1, -1))))
  data.frame(estimate = e$estimate, se = e$SE, df = e$df)
}

ancova <- function(d, margin = NULL) {
  # For the only interaction in a model, the F test of adding it is the Type III test, even with empty cells.
  p <- sapply(INTERACTIONS, function(term) anova(lm(model(), d), lm(model(term), d))[2, "Pr(>F)"])
  rbind(estimate_rows(d, ancova_estimates(d, INTERACTIONS[kept(p)]), margin), screening_rows(p))
}
ancova_by_visit <- function(d) each_visit(changes(among(carry(d), itt)), function(x, visit) ancova(x))

# Gives `at`, which makes the rows of a visit, and `overall`, the rows about the whole model.
mmrm <- function(records, population) {
  d <- droplevels(changes(among(records, population)))
  formula <- function(interactions) model("AVISIT", "TRT:AVISIT", interactions)
  p <- sapply(INTERACTIONS, function(term) kr_interaction(fit_mmrm(formula(term), d), term))
  final <- formula(INTERACTIONS[kept(p)])
  fit <- fit_mmrm(final, d)
  grid <- expand.grid(c(lapply(d[c("TRT", "AVISIT", "SITEGR1", "LEGRADE")], function(x) levels(factor(x))),
                        BASE = mean(d$BASE), CHG = 0))
  X <- model.matrix(final, grid)
  stopifnot(identical(colnames(X), names(fit$beta)))
  at <- function(visit, margin = NULL) {
    l <- lapply(c(RF, MECH), function(arm) colMeans(X[grid$TRT == arm & grid$AVISIT == visit, ]))
    e <- lapply(c(l, list(l[[1]] - l[[2]])), function(l) as.data.frame(kr_estimate(fit, l)))
    estimate_rows(d[d$AVISIT == visit, ], do.call(rbind, e), margin)
  }
  list(at = at, overall = rbind(
    screening_rows(p),
    cells("Treatment by visit, p-value", RF, p = kr_interaction(fit, "TRT:AVISIT")),
    cells("Covariance", RF, covariance = 0) # unstructured: fit_mmrm stops if that does not converge
  ))
}
mmrm_by_visit <- function(m) rbind(each(WEEKS, function(visit, ...) under(visit, m$at(visit))), under("All visits", m$overall))

# 7.5
PLANNED <- 82
looks <- list(list(cutoff = as.Date("2016-03-01"), visit = "Week 24", margin = 8),
              list(cutoff = as.Date("2017-09-01"), visit = "Week 52", margin = 10))

dropped_out <- function(subjects, look) subjects$EOSSTT == "Discontinued" & subjects$EOSDT <= look$cutoff
in_look <- function(subjects, look) {
  scored <- with(average_koos, USUBJID[AVISIT == look$visit & ADT <= look$cutoff])
  subjects$ITTFL & (subjects$USUBJID %in% scored | dropped_out(subjects, look))
}

interim <- function(look) {
  stage <- function(subjects, visit) {
    d <- changes(among(carry(average_koos), subjects), visit)
    e <- ancova_estimates(d)
    z <- (e$estimate[3] + look$margin) / e$se[3]
    list(d = d, z = z,
         rows = rbind(cells("Subjects analyzed", RF, records = nrow(d)), difference_row(e), cells("z", RF, t = z)))
  }
  seen <- itt[in_look(itt, look), ]
  first <- stage(seen, look$visit)
  second <- stage(itt[!in_look(itt, look), ], "Week 52")
  n1 <- nrow(first$d)
  power <- function(total, f = n1 / total) pnorm(first$z / sqrt(f * (1 - f)) - qnorm(0.975) / sqrt(1 - f))
  final_p <- function(total, f = n1 / total) 2 * pnorm(-abs(sqrt(f) * first$z + sqrt(1 - f) * second$z))
  totals <- PLANNED:1e6
  size <- totals[power(totals) >= 0.8][1]
  change <- continuous(arms(first$d), "CHG")
  rbind(
    under("Subjects in the look",
          counts("All", arms(seen), arms(itt)),
          counts("Dropped out", arms(seen[dropped_out(seen, look), ]), arms(seen)),
          under("Change from baseline", change[change$row %in% c("n", "Mean (SD)"), ])),
    under("ANCOVA at the look", first$rows),
    under("ANCOVA of the later subjects, at Week 52", second$rows),
    under("Sample size and final test",
          cells("Fraction of the planned subjects", RF, fraction = n1 / PLANNED),
          cells("Conditional power (%)", RF, power = 100 * power(PLANNED)),
          cells("Zone", RF, zone = findInterval(power(PLANNED), c(0, 0.5, 0.8))),
          cells("Subjects for 80% conditional power", RF, size = size),
          cells("Final p-value, weighted by the planned size", RF, p_combined = final_p(PLANNED)),
          cells("Final p-value, weighted by the new size", RF, p_reweighted = final_p(size)))
  )
}
