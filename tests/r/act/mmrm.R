# REML with an unstructured covariance, and the adjustment of Kenward and Roger (1997).
# The parameters are the elements of the covariance matrix. V is linear in them, so its second derivatives vanish.

# For each parameter, the function A -> (dV/dtheta) A. The derivative has at most one 1 in a row, so it picks rows.
derivatives <- function(subject, visit, elements) {
  lapply(seq_len(nrow(elements)), function(i) {
    partner <- ifelse(visit %in% elements[i, ], sum(elements[i, ]) - visit, NA)
    pick <- match(paste(subject, partner), paste(subject, visit), nomatch = 0)
    function(A) {
      product <- array(0, dim(A))
      product[pick > 0, ] <- A[pick, ]
      product
    }
  })
}

# The fit at a given V, with the score and the observed information of the restricted log likelihood.
reml_at <- function(V, X, y, dV) {
  Vi <- chol2inv(chol(V))
  ViX <- Vi %*% X
  Phi <- solve(crossprod(X, ViX))
  M <- Vi - ViX %*% Phi %*% t(ViX)
  My <- M %*% y
  GMy <- sapply(dV, function(G) G(My))
  GM <- lapply(dV, function(G) G(M))
  traces <- crossprod(sapply(GM, c), sapply(GM, function(A) c(t(A))))
  list(Vi = Vi, ViX = ViX, Phi = Phi, beta = drop(Phi %*% crossprod(ViX, y)),
       score = (drop(crossprod(GMy, My)) - sapply(GM, function(A) sum(diag(A)))) / 2,
       information = crossprod(GMy, M %*% GMy) - traces / 2)
}

# The adjusted covariance: Phi + 2 Phi [sum of W_ij (Q_ij - P_i Phi P_j)] Phi.
kenward_roger <- function(fit, dV) {
  W <- solve(fit$information)
  GViX <- lapply(dV, function(G) G(fit$ViX))
  ViGViX <- lapply(GViX, function(A) fit$Vi %*% A)
  P <- lapply(GViX, function(A) -crossprod(fit$ViX, A))
  bias <- 0
  for (i in seq_along(P)) for (j in seq_along(P)) {
    bias <- bias + W[i, j] * (crossprod(GViX[[i]], ViGViX[[j]]) - P[[i]] %*% fit$Phi %*% P[[j]])
  }
  list(beta = fit$beta, Phi = fit$Phi, adjusted = fit$Phi + 2 * fit$Phi %*% bias %*% fit$Phi, P = P, W = W)
}

fit_mmrm <- function(formula, d) {
  d$visit <- as.integer(d$AVISIT)
  d <- d[order(d$USUBJID, d$visit), ]
  start <- nlme::gls(formula, d, nlme::corSymm(form = ~ visit | USUBJID), nlme::varIdent(form = ~ 1 | AVISIT),
                     control = nlme::glsControl(apVar = FALSE))
  complete <- names(which.max(table(d$USUBJID)))
  Sigma <- Sigma0 <- unclass(nlme::getVarCov(start, individual = complete))
  stopifnot(nrow(Sigma) == nlevels(d$AVISIT))

  X <- model.matrix(formula, d)
  elements <- which(lower.tri(Sigma, diag = TRUE), arr.ind = TRUE)
  dV <- derivatives(d$USUBJID, d$visit, elements)
  same_subject <- outer(d$USUBJID, d$USUBJID, "==")
  for (iteration in 1:20) {
    fit <- reml_at(Sigma[d$visit, d$visit] * same_subject, X, d$CHG, dV)
    step <- solve(fit$information, fit$score)
    converged <- max(abs(step)) < 1e-12 * max(Sigma)
    if (converged) break
    Sigma[elements[, 2:1]] <- Sigma[elements] <- Sigma[elements] + step
  }
  stopifnot(converged, eigen(fit$information, symmetric = TRUE)$values > 0,
            abs(Sigma - Sigma0) < 1e-3 * max(Sigma),
            abs(fit$beta - coef(start)) < 1e-3 * sqrt(diag(fit$Phi)))
  c(kenward_roger(fit, dV), list(term = c("", labels(terms(formula)))[attr(X, "assign") + 1]))
}

# The scaled F test of L beta = 0, and its denominator degrees of freedom.
kr_test <- function(fit, L) {
  l <- nrow(L)
  Theta <- t(L) %*% solve(L %*% fit$Phi %*% t(L), L)
  U <- lapply(fit$P, function(P) Theta %*% fit$Phi %*% P %*% fit$Phi)
  A1 <- sum(fit$W * tcrossprod(sapply(U, function(u) sum(diag(u)))))
  A2 <- sum(fit$W * crossprod(sapply(U, c), sapply(U, function(u) c(t(u)))))
  B <- (A1 + 6 * A2) / (2 * l)
  g <- ((l + 1) * A1 - (l + 4) * A2) / ((l + 2) * A2)
  c123 <- c(g, l - g, l + 2 - g) / (3 * l + 2 * (1 - g))
  expectation <- 1 / (1 - A2 / l)
  variance <- 2 / l * (1 + c123[1] * B) / ((1 - c123[2] * B)^2 * (1 - c123[3] * B))
  df <- 4 + (l + 2) / (l * variance / (2 * expectation^2) - 1)
  estimate <- L %*% fit$beta
  wald <- drop(crossprod(estimate, solve(L %*% fit$adjusted %*% t(L), estimate))) / l
  list(df = df, p = pf(wald * df / (expectation * (df - 2)), l, df, lower.tail = FALSE))
}

# No other term contains an interaction, so its Type III test is that of its own coefficients.
kr_interaction <- function(fit, term) kr_test(fit, diag(length(fit$beta))[fit$term == term, , drop = FALSE])$p

kr_estimate <- function(fit, l) {
  list(estimate = sum(l * fit$beta), se = sqrt(drop(l %*% fit$adjusted %*% l)), df = kr_test(fit, rbind(l))$df)
}
