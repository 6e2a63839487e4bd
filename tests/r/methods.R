# Simulates one trial, and works out what the shells in templates/validation must give. Run as:
#
#   Rscript tests/r/methods.R templates/validation/data
#
# Where no package has a method, it is written here from its published formulas, on whole matrices and with general
# optimisers. For a random method, the gap allowed is four of the two programs' Monte Carlo errors together.
suppressMessages({ library(nlme); library(lmerTest); library(emmeans); library(quantreg); library(mice); library(survival) })
dir <- commandArgs(TRUE)[1]
dir.create(dir, recursive = TRUE, showWarnings = FALSE)
save_data <- function(data, name) write.csv(data, file.path(dir, paste0(name, ".csv")), row.names = FALSE, na = "")
expected <- NULL
expect <- function(row, column, values, allowed) {
  expected <<- rbind(expected, data.frame(requirement, row, column, statistic = names(values), value = unname(values), allowed))
}
limits <- function(name, value, se, df = Inf) {
  setNames(value + c(0, -1, 1) * qt(0.975, df) * se, paste0(name, c("", "_lower", "_upper")))
}

set.seed(20)
n <- 120
s <- data.frame(USUBJID = sprintf("%03d", 1:n), ARM = rep(c("A", "B"), n / 2), SITE = paste0("s", sample(6, n, TRUE)),
                SEX = sample(c("F", "M"), n, TRUE, c(0.4, 0.6)), AGE = round(rnorm(n, 60, 9)))
b <- s$ARM == "B"
site <- c(-1.2, -0.4, 0, 0.3, 0.6, 1.1)[factor(s$SITE)]
s$YB <- rbinom(n, 1, plogis(-0.4 + 0.9 * b + 0.03 * (s$AGE - 60) + site))
s$YG <- round(rgamma(n, 3, 3 / exp(1 + 0.3 * b + 0.4 * site)), 3)
s$YQ <- round(3 * b + 0.2 * s$AGE + 6 * rexp(n), 3)
s$YH <- round(4 * b + 3 * site + 4 * rnorm(12)[interaction(s$SITE, s$ARM)] + 8 * rnorm(n), 2)
s$W <- round(0.1 * s$AGE + rnorm(n), 2)
s$K <- rbinom(n, 1, plogis(s$W - 6))
s$YM <- round(2 * b + 2 * s$W + 2 * s$K + 2 * rnorm(n), 2)
s$YM[runif(n) < plogis(-1.2 + 0.08 * (s$AGE - 60))] <- NA
s$W[runif(n) < 0.15] <- NA
s$K[runif(n) < 0.2] <- NA
save_data(s, "adsl")

months <- c(0, 1, 3, 6)
y <- matrix(rnorm(4 * n), n) %*% chol(outer(4:7, 4:7) * (0.3 + 0.7 * 0.5^abs(outer(1:4, 1:4, "-"))))
y <- round(y + 20 + outer(2 - 0.5 * b, c(0, 1, 1.6, 2)) + 0.1 * s$AGE, 2)
v <- data.frame(s[rep(1:n, each = 4), 1:5], MONTH = months, T = 1:4, AVAL = c(t(y)), BASE = rep(y[, 1], each = 4))
v$CHG <- round(v$AVAL - v$BASE, 2)
save_data(v[v$MONTH > 0 & v$USUBJID <= "030", c("USUBJID", "MONTH", "CHG")], "look")
v <- v[runif(4 * n) > c(0.04, 0.1, 0.15, 0.35), ]
save_data(v[c("USUBJID", "MONTH", "AVAL", "BASE", "CHG")], "advis")

# An unstructured covariance on whole matrices: -2 ln L in its elements, and what follows from its Hessian.
unstructured <- function(fit, data, x, response, restricted) {
  time <- as.integer(factor(data$T))
  whole <- names(which.max(table(data$USUBJID)))
  sigma <- unclass(getVarCov(fit, individual = whole))
  low <- which(lower.tri(sigma, TRUE))
  same <- outer(data$USUBJID, data$USUBJID, "==")
  square <- function(theta) { m <- 0 * sigma; m[low] <- theta; m + t(m) - diag(diag(m)) }
  big <- function(theta) square(theta)[time, time] * same
  deviance <- function(theta) {
    root <- chol(big(theta))
    white <- qr(backsolve(root, x, transpose = TRUE))
    2 * sum(log(diag(root))) + sum(qr.resid(white, backsolve(root, response, transpose = TRUE))^2) +
      restricted * 2 * sum(log(abs(diag(qr.R(white)))))
  }
  list(sigma = sigma, theta = sigma[low], square = square, big = big,
       uncertainty = 2 * solve(optimHess(sigma[low], deviance, control = list(ndeps = rep(0.005, length(low))))))
}
exactly <- glsControl(tolerance = 1e-10, msTol = 1e-12, msMaxIter = 500, opt = "optim")

# No difference at baseline, the area, a typical subject, and a prediction from baseline.
requirement <- "An MMRM gives areas, changes and predictions, with no difference at baseline"
columns <- function(T, b, male, age) {
  at <- outer(T, 1:4, "==")
  cbind(at, at * male, at * age, at[, -1, drop = FALSE] * b)
}
v$X <- columns(v$T, v$ARM == "B", v$SEX == "M", v$AGE)
fit <- gls(AVAL ~ 0 + X, v, corSymm(form = ~ T | USUBJID), varIdent(form = ~ 1 | T), control = exactly)
df <- nrow(v) - ncol(v$X)
of <- function(weights) c(sum(weights * coef(fit)), sqrt(drop(weights %*% vcov(fit) %*% weights)))
typical <- function(weights, b) drop(weights %*% columns(1:4, b, TRUE, round(mean(s$AGE))))
area <- c(0.5, 1.5, 2.5, 1.5) / 6
e <- of(typical(area, 1) - typical(area, 0))
expect("area", "B", c(limits("diff", e[1], e[2], df), df = df, p = 2 * pt(-abs(e[1] / e[2]), df)), 1e-4)
for (arm in 0:1) {
  e <- of(typical(c(-1, 0, 0, 1), arm))
  expect("change", LETTERS[arm + 1], limits("lsmean", e[1], e[2], df), 1e-4)
}
u <- unstructured(fit, v, v$X, v$AVAL, TRUE)
slope <- function(theta) { m <- u$square(theta); sum(area * m[, 1]) / m[1, 1] }
gradient <- sapply(seq_along(u$theta), function(j) (slope(u$theta + 1e-6 * (seq_along(u$theta) == j)) - slope(u$theta)) / 1e-6)
first <- c(1, 0, 0, 0)
x <- max(v$AVAL[v$T == 1])
e <- of(typical(area - slope(u$theta) * first, 1))
se <- sqrt(e[2]^2 + (x - of(typical(first, 1))[1])^2 * drop(gradient %*% u$uncertainty %*% gradient))
expect(paste("given ::", x), "B", c(predicted = e[1] + slope(u$theta) * x, se = se), 2e-4)

# Kenward and Roger (1997) under ML, and the studentized maximum modulus.
requirement <- "Kenward-Roger under ML, and the GT2 adjustment, follow their formulas"
w <- transform(v[v$T > 1 & v$USUBJID <= "040", ], T = T - 1)
w$X <- cbind(outer(w$T, 1:3, "=="), w$BASE)
fit <- gls(CHG ~ 0 + X, w, corSymm(form = ~ T | USUBJID), varIdent(form = ~ 1 | T), method = "ML", control = exactly)
u <- unstructured(fit, w, w$X, w$CHG, FALSE)
inverse <- solve(u$big(u$theta))
phi <- solve(t(w$X) %*% inverse %*% w$X)
moved <- lapply(1:6, function(j) u$big(1:6 == j) %*% inverse %*% w$X)
p <- lapply(moved, function(m) -t(w$X) %*% inverse %*% m)
double_sum <- function(term) Reduce(`+`, Map(function(i, j) u$uncertainty[i, j] * term(i, j), rep(1:6, 6), rep(1:6, each = 6)))
adjusted <- phi + 2 * phi %*% double_sum(function(i, j) t(moved[[i]]) %*% inverse %*% moved[[j]] - p[[i]] %*% phi %*% p[[j]]) %*% phi
kenward_roger <- function(l) {
  part <- function(i) l %*% t(l) %*% phi %*% p[[i]] %*% phi / drop(l %*% phi %*% l)
  a1 <- double_sum(function(i, j) sum(diag(part(i))) * sum(diag(part(j))))
  a2 <- double_sum(function(i, j) sum(diag(part(i) %*% part(j))))
  big_b <- (a1 + 6 * a2) / 2
  g <- (2 * a1 - 5 * a2) / (3 * a2)
  k <- c(g, 1 - g, 3 - g) / (3 + 2 * (1 - g))
  rho <- (1 + k[1] * big_b) / ((1 - k[2] * big_b)^2 * (1 - k[3] * big_b)) * (1 - a2)^2
  c(sum(l * coef(fit)), sqrt(drop(l %*% adjusted %*% l)), 4 + 3 / (rho - 1))
}
e <- kenward_roger(c(0, 0, 1, mean(w$BASE)))
expect("ml", "B", c(estimate = e[1], se = e[2], df = e[3], p = pt((e[1] - 3) / e[2], e[3], lower.tail = FALSE)), c(1e-4, 1e-4, 5e-3, 1e-4))
e <- kenward_roger(c(1, 0, -1, 0))
modulus <- function(t) 1 - integrate(function(q) (2 * pnorm(t * sqrt(q / e[3])) - 1)^3 * dchisq(q, e[3]), 0, Inf, rel.tol = 1e-10)$value
critical <- uniroot(function(t) modulus(t) - 0.05, c(1, 5), tol = 1e-10)$root
expect("gt2 :: 1 minus 6", "B", c(p_adjusted = modulus(abs(e[1] / e[2])), lower_adjusted = e[1] - critical * e[2]), c(1e-5, 2e-4))

# Exact unconditional limits: every outcome is ranked by its mid-p-value, and the other proportion runs over a grid.
requirement <- "Exact unconditional limits follow their definition"
lower_limit <- function(x, n) {
  rank <- outer(0:n[1], 0:n[2], function(a, b) phyper(a, n[1], n[2], a + b) - dhyper(a, n[1], n[2], a + b) / 2)
  inside <- rank >= rank[x[1] + 1, x[2] + 1] - 1e-12
  chance <- function(d) {
    grid <- seq(max(0, -d), min(1, 1 - d), length.out = 2001)
    one <- outer(0:n[1], pmin(1, pmax(0, grid + d)), function(a, p) dbinom(a, n[1], p))
    max(colSums(one * (inside %*% outer(0:n[2], grid, function(b, p) dbinom(b, n[2], p)))))
  }
  100 * uniroot(function(d) chance(d) - 0.025, c(-0.99, 0.99), tol = 1e-9)$root
}
for (flag in list(list("common", s$YB == 1), list("rare", s$AGE > 77))) {
  kept <- s$SEX == "F"
  x <- tapply(flag[[2]][kept], !b[kept], sum)
  sizes <- table(!b[kept])
  expect(flag[[1]], "boschloo", c(diff_lower = lower_limit(x, sizes), diff_upper = -lower_limit(rev(x), rev(sizes))), 1e-4)
}

# Generalized and transformed models.
requirement <- "Logistic, gamma and transformed models agree with glm, lme4 and numerical integration"
wald <- function(name, fit) { e <- coef(summary(fit))["ARMB", ]; c(exp(limits(name, e[[1]], e[[2]])), neg2ll = -2 * c(logLik(fit))) }
expect("logistic", "B", wald("or", glm(YB ~ ARM + AGE, binomial, s, control = list(epsilon = 1e-14))), 1e-6)
fit <- glmer(YB ~ ARM + I((AGE - 60) / 10) + (1 | SITE), s, binomial, nAGQ = 25)
expect("logistic mixed", "B", wald("or", fit), 2e-3)
expect("logistic variance :: Intercept", "B", c(estimate = VarCorr(fit)$SITE[1]), 1e-3)
fit <- glm(YG ~ ARM, Gamma("log"), s, control = list(epsilon = 1e-14))
shape <- MASS::gamma.shape(fit, eps.max = 1e-12)$alpha
expect("gamma", "B", exp(limits("ratio", coef(fit)[[2]], sqrt(vcov(fit, dispersion = 1 / shape)[2, 2]))), 1e-6)
cluster <- function(own, theta) {
  density <- function(u) prod(dgamma(own$YG, exp(theta[3]), exp(theta[3] - theta[1] - theta[2] * (own$ARM == "B") - theta[4] * u))) * dnorm(u)
  log(integrate(Vectorize(density), -7, 7, rel.tol = 1e-10, abs.tol = 0)$value)
}
best <- optim(c(coef(fit), 1, 0.3), function(theta) -sum(sapply(split(s, s$SITE), cluster, theta)), method = "L-BFGS-B",
              lower = 0.01, upper = 2, hessian = TRUE, control = list(factr = 1e3, ndeps = rep(1e-4, 4)))
spread <- solve(best$hessian)
expect("gamma mixed", "B", c(exp(limits("ratio", best$par[[2]], sqrt(spread[2, 2]))), neg2ll = 2 * best$value), 1e-4)
expect("gamma mean", "A", exp(limits("mean", best$par[[1]], sqrt(spread[1, 1]))), 1e-3)
means <- emmeans(lmer(log(YG) ~ ARM + (1 | SITE), s), "ARM", lmer.df = "satterthwaite", type = "response")
expect("log", "B", setNames(unlist(confint(pairs(means, reverse = TRUE))[c(2, 5, 6)]), c("ratio", "ratio_lower", "ratio_upper")), 1e-4)
expect("root", "B", c(mean = mean(sqrt(s$YG[b]))^2), 1e-9)

# Quantile regression, and its bootstrap. An odd number in each arm makes the best fit unique.
requirement <- "Quantile regression and its bootstrap agree with quantreg"
odd <- s[1:118, ]
for (tau in c(0.5, 0.23)) {
  fit <- rq(YQ ~ ARM + YG, tau, odd)
  drawn <- boot.rq(model.matrix(~ ARM + YG, odd), odd$YQ, tau, R = 20000, bsmethod = "xy")$B[, 2]
  error <- sd((drawn - mean(drawn))^2) / (2 * sd(drawn)) / sqrt(c(5000, 20000))
  expect(paste("quantile", tau), "B", c(diff = coef(fit)[[2]], diff_se = sd(drawn), diff_se_mc = error[1]),
         c(1e-9, 4 * sqrt(sum(error^2)), 0.2 * error[1]))
}

# Rubin's rules on mice's own sets, and then our imputation against mice's.
requirement <- "Imputation and pooling agree with mice"
wide <- transform(s[c("ARM", "AGE", "W", "K", "YM", "SITE")], ARM = factor(ARM), K = factor(K), SITE = factor(SITE))
impute <- function(m) mice(wide, m, method = c("", "", "norm", "logreg", "norm", ""), maxit = 5, printFlag = FALSE)
sets <- impute(7)
save_data(data.frame(USUBJID = s$USUBJID, complete(sets, "long")[c(".imp", "W", "YM")]) |> setNames(c("USUBJID", "IMPNUM", "W", "YM")), "sets")
fits <- with(sets, lm(YM ~ ARM + W + SITE))
e <- summary(pool(fits))[2, ]
expect("pooled", "B", c(diff = e$estimate, diff_se = e$std.error, df = e$df, p = e$p.value, diff_mc = sqrt(pool(fits)$pooled$b[2] / 7)), 1e-7)
each <- sapply(fits$analyses, function(fit) coef(fit)[4:8])
within <- Reduce(`+`, lapply(fits$analyses, function(fit) vcov(fit)[4:8, 4:8])) / 7
increase <- (1 + 1 / 7) * sum(diag(cov(t(each)) %*% solve(within))) / 5
expect("pooled site", "B", c(f = drop(rowMeans(each) %*% solve(within, rowMeans(each))) / (5 * (1 + increase)),
                             den_df = min(n - 8, 4 + 26 * (1 + (1 - 2 / 30) / increase)^2)), 1e-7)
e <- pool(with(impute(150), lm(YM ~ ARM + W + K)))$pooled
for (term in list(list("imputed arm", 2), list("imputed binary", 4))) {
  own <- e[term[[2]], ]
  expect(term[[1]], "B", c(estimate = own$estimate, se = sqrt(own$t)),
         4 * sqrt(1 / 150 + 1 / 1000) * c(sqrt(own$b), sqrt(2) * own$b / (2 * sqrt(own$t))))
}

# Bayesian models. With complete data: t, and two betas.
requirement <- "Bayesian models agree with closed forms and with other samplers"
last <- v[v$T == 4, ]
fit <- lm(CHG ~ ARM, last)
df <- fit$df.residual + 1
se <- sqrt((deviance(fit) + 2 * 18) / df * sum(1 / table(last$ARM)))
expect("exact", "B", c(limits("diff", coef(fit)[[2]], se, df), probability = pt(coef(fit)[[2]] / se, df)), 1e-8)
for (least in c(6, 19)) {
  shapes <- 0.5 + table(last$ARM, factor(last$CHG < least, c(FALSE, TRUE)))
  below <- function(d) integrate(function(q) pbeta(qbeta(q, shapes[1, 1], shapes[1, 2]) + d, shapes[2, 1], shapes[2, 2]), 0, 1, rel.tol = 1e-9, subdivisions = 2000)$value
  expect(paste("rates", least), "B", c(probability = 1 - below(0), diff_lower = 100 * uniroot(function(d) below(d) - 0.025, c(-1, 1), tol = 1e-9)$root,
                                      diff_upper = 100 * uniroot(function(d) below(d) - 0.975, c(-1, 1), tol = 1e-9)$root), c(1e-7, 2e-3, 2e-3))
}
filled <- data.frame(ARM = s$ARM, CHG = last$CHG[match(s$USUBJID, last$USUBJID)])
ends <- c(max(last$CHG[last$ARM == "A"]), min(last$CHG[last$ARM == "B"]))
filled$CHG[is.na(filled$CHG)] <- ends[1 + b[is.na(filled$CHG)]]
fit <- lm(CHG ~ ARM, filled)
expect(sprintf("tipping :: A %.3f", ends[1]), sprintf("B %.3f", ends[2]), c(diff = coef(fit)[[2]]), 1e-9)

# The longitudinal model, by importance sampling of its likelihood with the missing values integrated out.
z <- matrix(NA, n, 3)
z[cbind(match(v$USUBJID, s$USUBJID), v$T - 1)[v$T > 1, ]] <- v$CHG[v$T > 1]
patterns <- Filter(function(rows) any(!is.na(z[rows[1], ])), split(1:n, is.na(z) %*% c(1, 2, 4)))
law <- function(theta) {
  f <- c(exp(theta[3:4]), 1)
  list(mean = outer(theta[1 + b], f), covariance = exp(theta[7]) * outer(f, f) + diag(c(exp(theta[5:6]), 0)))
}
log_posterior <- function(theta) {
  own <- law(theta)
  sum(sapply(patterns, function(rows) {
    seen <- !is.na(z[rows[1], ])
    root <- chol(own$covariance[seen, seen, drop = FALSE])
    -length(rows) * sum(log(diag(root))) - sum(backsolve(root, t((z - own$mean)[rows, seen, drop = FALSE]), transpose = TRUE)^2) / 2
  })) - sum(theta[3:4]^2) / 2 - sum(0.5 * theta[5:7] + 18 * exp(-theta[5:7]))
}
best <- optim(c(4, 7, -0.5, -0.3, 3, 3, 3.5), log_posterior, method = "BFGS", hessian = TRUE, control = list(fnscale = -1))
draws <- 20000
noise <- matrix(rnorm(7 * draws), draws) / sqrt(rchisq(draws, 10) / 10)
thetas <- sweep(noise %*% chol(solve(-best$hessian)), 2, best$par, "+")
thetas[, 3:7] <- pmin(pmax(thetas[, 3:7], -8), 9)
weights <- exp(apply(thetas, 1, log_posterior) - best$value + 8.5 * log1p(rowSums(noise^2) / 10))
weights <- weights / sum(weights)
wins <- function(values, arm) {
  squares <- sum((values - ave(values, arm))^2) + 36
  diff(tapply(values, arm, mean)) / sqrt(squares / (length(arm) - 1) * sum(1 / table(arm))) > qt(0.99, length(arm) - 1)
}
outcomes <- t(apply(thetas, 1, function(theta) {
  own <- law(theta)
  final <- ifelse(is.na(z[, 3]), own$mean[, 3] + exp(theta[7] / 2) * rnorm(n), z[, 3])
  for (rows in Filter(function(rows) is.na(z[rows[1], 3]), patterns)) {
    seen <- !is.na(z[rows[1], ])
    slopes <- solve(own$covariance[seen, seen], own$covariance[seen, 3])
    final[rows] <- own$mean[rows, 3] + (z - own$mean)[rows, seen, drop = FALSE] %*% slopes +
      sqrt(own$covariance[3, 3] - sum(slopes * own$covariance[seen, 3])) * rnorm(length(rows))
  }
  more <- rep(c(FALSE, TRUE), 40)
  rates <- rbeta(2, 0.5 + tapply(final >= 6, b, sum), 0.5 + tapply(final < 6, b, sum))
  c(theta[2] - theta[1], wins(final, b), wins(c(final, rnorm(80, theta[1 + more], exp(theta[7] / 2))), c(b, more)), 100 * diff(rates))
}))
# Our chains are worth at least a quarter of their draws.
weighted <- function(row, name, values) {
  mean <- sum(weights * values)
  expect(row, "B", setNames(mean, name), 4 * sqrt(sum((weights^2 + weights / 25000) * (values - mean)^2)))
}
share_limit <- function(row, name, values, share) {
  at <- function(share) sort(values)[which(cumsum(weights[order(values)]) >= share)[1]]
  error <- 4 * sqrt(share * (1 - share) * (sum(weights^2) + 1 / 25000))
  expect(row, "B", setNames(at(share), name), (at(share + error) - at(share - error)) / 2)
}
for (own in list(list("longitudinal", 1), list("responders", 4))) {
  weighted(own[[1]], "diff", outcomes[, own[[2]]])
  weighted(own[[1]], "probability", outcomes[, own[[2]]] > 0)
  share_limit(own[[1]], "diff_lower", outcomes[, own[[2]]], 0.025)
}
weighted("longitudinal", "predictive", outcomes[, 2])
weighted("longitudinal", "predictive_most", outcomes[, 3])

# The hierarchical model, by summing over a grid of its three spreads.
cells <- aggregate(YH ~ SITE + ARM, s, mean)
counts <- aggregate(YH ~ SITE + ARM, s, length)$YH
inside <- sum((s$YH - ave(s$YH, s$SITE, s$ARM))^2)
x <- cbind(1, cells$ARM == "B")
grid <- expand.grid(tau = seq(3.3, 5.1, 0.1), site = seq(0.25, 20, 0.5), cell = seq(0.25, 16, 0.5))
laws <- apply(grid, 1, function(g) {
  inverse <- solve(g[2]^2 * outer(cells$SITE, cells$SITE, "==") + diag(g[3]^2 + exp(g[1]) / counts))
  phi <- solve(t(x) %*% inverse %*% x)
  beta <- phi %*% t(x) %*% inverse %*% cells$YH
  r <- cells$YH - x %*% beta
  c((log(det(inverse) * det(phi)) - t(r) %*% inverse %*% r - (n - nrow(cells) + 1) * g[1] - (inside + 36) * exp(-g[1]) - sum(g[2:3]^2) / 25) / 2, beta[2], sqrt(phi[2, 2]))
})
weights <- exp(laws[1, ] - max(laws[1, ]))
weights <- weights / sum(weights)
below <- function(d) sum(weights * pnorm(d, laws[2, ], laws[3, ]))
expect("hierarchical", "B", c(diff = sum(weights * laws[2, ]), probability = 1 - below(0), diff_lower = uniroot(function(d) below(d) - 0.025, c(-30, 30))$root,
                              cluster_sd = sqrt(2) * sum(weights * grid$cell)), c(0.005, 0.002, 0.06, 0.05))

# Conditional power. With every visit seen and no covariate, the MMRM's test at a visit is the one-sample t test.
requirement <- "Conditional power agrees with another simulation"
seen <- round(y[1:30, 4] - y[1:30, 1], 2)
power <- function(total) {
  all <- cbind(matrix(seen, 1e5, 30, TRUE), matrix(rnorm(1e5 * (total - 30), mean(seen), sd(seen)), 1e5))
  centre <- rowMeans(all)
  100 * mean((centre - 2.4) / sqrt(rowSums((all - centre)^2) / (total - 1) / total) > qt(0.95, total - 1))
}
bound <- uniroot(function(r) sqrt(1 + r) * (sqrt(1 + r) - 1) / sqrt(1 + r - 30 / 68) - qt(0.8, 70) / qt(0.95, 50), c(0, 9), tol = 1e-12)$root
own <- power(68)
expect("power", "power :: Total", c(power = own, bound = bound, most = 142), c(4 * sqrt(own * (100 - own) * (1 / 4000 + 1e-5)), 1e-8, 0))

# The everyday methods. They go first in the file.
others <- expected
expected <- NULL
requirement <- "Summaries and counts agree with R"
q <- s$YQ[b]
expect("summary", "B", c(n = length(q), mean = mean(q), sd = sd(q), setNames(quantile(q, 1:3 / 4, type = 2), c("q1", "median", "q3")),
                         min = min(q), max = max(q), mean_lower = t.test(q)$conf.int[1]), 1e-9)
expect("count", "B", c(n = sum(s$YB[b]), pct = 100 * mean(s$YB[b]), setNames(100 * binom.test(sum(s$YB[b]), sum(b))$conf.int, c("pct_lower", "pct_upper"))), 1e-9)
events <- v[v$CHG > 5 & v$ARM == "B" & v$SEX == "F", ]
expect("events :: F", "B", c(n = length(unique(events$USUBJID)), events = nrow(events)), 0)
requirement <- "Tests between arms agree with R"
tests <- list(t = t.test(YQ ~ ARM, s, var.equal = TRUE), welch = t.test(YQ ~ ARM, s), wilcoxon = wilcox.test(YQ ~ ARM, s, exact = FALSE),
              anova = oneway.test(YQ ~ ARM, s, var.equal = TRUE), "kruskal-wallis" = kruskal.test(YQ ~ ARM, s))
for (test in names(tests)) expect("summary", test, c(p = tests[[test]]$p.value), 1e-11)
expect("count", "chi-square", c(p = chisq.test(b, s$YB, correct = FALSE)$p.value), 1e-11)
expect("count", "fisher", c(p = fisher.test(b, s$YB)$p.value), 1e-11)
test <- mantelhaen.test(b, s$YB, s$SITE, correct = FALSE)
expect("count", "cmh", c(p = test$p.value, or = test$estimate[[1]], or_lower = test$conf.int[1]), 1e-9)
requirement <- "ANCOVA agrees with lm and emmeans"
means <- emmeans(lm(YQ ~ ARM + SITE + AGE, s), "ARM")
e <- summary(pairs(means, reverse = TRUE), infer = TRUE)
expect("ancova", "B", c(lsmean = summary(means)$emmean[2], lsmean_se = summary(means)$SE[2], diff = e$estimate, diff_lower = e$lower.CL, p = e$p.value), 1e-9)
requirement <- "Kaplan-Meier, log-rank and Cox agree with survival"
s <- transform(s, AVAL = ceiling(rexp(n, 1 / (20 + 12 * b))), CNSR = rbinom(n, 1, 0.25), HALF = 1.005)
save_data(s[c("USUBJID", "AVAL", "CNSR", "HALF")], "adtte")
curve <- survfit(Surv(AVAL, 1 - CNSR) ~ 1, s[b, ], conf.type = "log-log")
expect("curve", "B", c(median = quantile(curve, 0.5)$quantile[[1]], median_lower = quantile(curve, 0.5)$lower[[1]],
                       surv = summary(curve, 20)$surv, surv_lower = summary(curve, 20)$lower), 1e-9)
expect("log-rank", "B", c(p = pchisq(survdiff(Surv(AVAL, 1 - CNSR) ~ ARM, s)$chisq, 1, lower.tail = FALSE)), 1e-9)
e <- coef(summary(coxph(Surv(AVAL, 1 - CNSR) ~ ARM + AGE, s, ties = "breslow")))["ARMB", ]
expect("cox", "B", exp(limits("hr", e[[1]], e[[3]])), 1e-7)
save_data(rbind(expected, others), "expected")
