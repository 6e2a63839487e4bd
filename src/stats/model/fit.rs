//! A fitted model, and tests and limits for functions of its coefficients.

use std::f64::consts::TAU;

use libm::log;
use nalgebra::{DMatrix, DVector};

use super::algebra::{Basis, invert_definite};
use super::pooled::Pooled;
use super::{Combination, Design};
use crate::stats::chains::variance;
use crate::stats::{Estimate, Test};

/// Why a model has no estimates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FitFailure {
    NoData,
    TooManyColumns,
    NoResidualDf,
    PerfectFit,
    /// The data do not determine every parameter.
    Unidentified,
    NoConvergence,
    NoEvents,
    InfiniteRatio,
    Separated,
    UnlikeSets,
}

impl FitFailure {
    pub fn reason(self) -> &'static str {
        match self {
            Self::NoData => "no record has all of its variables",
            Self::TooManyColumns => "its factors have more than 2,000 combinations of levels",
            Self::NoResidualDf => "there are too few records for its terms",
            Self::PerfectFit => "its terms leave no residual variation",
            Self::Unidentified => "the data do not determine all of its parameters",
            Self::NoConvergence => "it did not converge",
            Self::NoEvents => "there are no events",
            Self::InfiniteRatio => "a hazard ratio tends to zero or infinity, as when a group has no events",
            Self::Separated => "an odds ratio tends to zero or infinity, as when a group has only one outcome",
            Self::UnlikeSets => "its imputed sets do not all determine the same terms",
        }
    }
}

/// Where degrees of freedom come from.
#[derive(Debug)]
pub(super) enum Freedom {
    /// The residual degrees of freedom, or infinity for normal theory.
    Fixed(f64),
    Satterthwaite(Sensitivity),
    KenwardRoger(Sensitivity),
    Pooled(Pooled),
}

/// What only one kind of fit has.
#[derive(Debug)]
pub(super) enum Detail {
    None,
    Visits(Visits),
    /// A column for each sample: its coefficients, less their mean over the samples.
    Bootstrap {
        deviations: DMatrix<f64>,
        is_unique: bool,
    },
}

/// The covariance of one subject's visits.
#[derive(Debug)]
pub(super) struct Visits {
    /// The elements that some subject has, each as two visits with the later first.
    pub pairs: Vec<(usize, usize)>,
    pub elements: Vec<f64>,
    /// The covariance of those estimates.
    pub uncertainty: DMatrix<f64>,
}

impl Visits {
    fn element(&self, a: usize, b: usize) -> Option<usize> {
        self.pairs.binary_search(&(a.max(b), a.min(b))).ok()
    }

    pub fn matrix(&self) -> DMatrix<f64> {
        let size = self.pairs.last().map_or(0, |(last, _)| last + 1);
        DMatrix::from_fn(size, size, |a, b| self.element(a, b).map_or(f64::NAN, |at| self.elements[at]))
    }
}

/// How the covariance of the coefficients depends on the estimated covariance parameters.
#[derive(Debug)]
pub(super) struct Sensitivity {
    /// The covariance of the coefficients, with no adjustment.
    pub plain: DMatrix<f64>,
    /// Its derivative in each parameter.
    pub slopes: Vec<DMatrix<f64>>,
    /// The covariance of the parameters: twice the inverse Hessian of -2 ln L.
    pub uncertainty: DMatrix<f64>,
}

impl Sensitivity {
    /// 2 v^2 / Var(v), for the variance v of one function.
    fn satterthwaite(&self, function: &DVector<f64>) -> f64 {
        let form = |matrix: &DMatrix<f64>| function.dot(&(matrix * function));
        let gradient = DVector::from_iterator(self.slopes.len(), self.slopes.iter().map(form));
        2.0 * form(&self.plain) * form(&self.plain) / gradient.dot(&(&self.uncertainty * &gradient))
    }

    /// Fai and Cornelius (1996): the rows are rotated to independence, and their t statistics pooled.
    fn pooled_df(&self, rows: &DMatrix<f64>) -> f64 {
        let rotated = rows * (rows.transpose() * &self.plain * rows).symmetric_eigen().eigenvectors;
        let each = rotated.column_iter().map(|row| self.satterthwaite(&row.into_owned()));
        let expectation: f64 = each.filter(|df| *df > 2.0).map(|df| df / (df - 2.0)).sum();
        2.0 * expectation / (expectation - rows.ncols() as f64)
    }

    /// The denominator degrees of freedom and the scale of F, from Kenward and Roger (1997), section 4.
    fn kenward_roger(&self, rows: &DMatrix<f64>) -> Option<(f64, f64)> {
        let q = rows.ncols() as f64;
        let inverse = invert_definite(&(rows.transpose() * &self.plain * rows))?.0;
        let changes: Vec<DMatrix<f64>> =
            self.slopes.iter().map(|slope| &inverse * rows.transpose() * slope * rows).collect();
        let (mut a1, mut a2) = (0.0, 0.0);
        for (j, first) in changes.iter().enumerate() {
            for (k, second) in changes.iter().enumerate() {
                a1 += self.uncertainty[(j, k)] * first.trace() * second.trace();
                a2 += self.uncertainty[(j, k)] * first.tr_dot(second);
            }
        }
        let b = (a1 + 6.0 * a2) / (2.0 * q);
        let g = ((q + 1.0) * a1 - (q + 4.0) * a2) / ((q + 2.0) * a2);
        let [c1, c2, c3] = [g, q - g, q + 2.0 - g].map(|top| top / (3.0 * q + 2.0 * (1.0 - g)));
        let mean = 1.0 / (1.0 - a2 / q);
        let variance = 2.0 / q * (1.0 + c1 * b) / ((1.0 - c2 * b) * (1.0 - c2 * b) * (1.0 - c3 * b));
        let df = 4.0 + (q + 2.0) / (q * variance / (2.0 * mean * mean) - 1.0);
        Some((df, df / (mean * (df - 2.0)))).filter(|(_, scale)| *scale > 0.0)
    }
}

/// Minus twice the log likelihood, with what the information criteria need.
#[derive(Debug, Clone, Copy)]
pub struct Likelihood {
    pub deviance: f64,
    pub(super) parameters: f64,
    /// The sample size of AICC, and that of BIC.
    pub(super) sizes: (f64, f64),
}

impl Likelihood {
    pub(super) const NONE: Likelihood = Likelihood { deviance: f64::NAN, parameters: 0.0, sizes: (0.0, 0.0) };

    pub fn aic(&self) -> f64 {
        self.deviance + 2.0 * self.parameters
    }

    pub fn aicc(&self) -> f64 {
        let n = self.sizes.0.max(self.parameters + 2.0);
        self.deviance + 2.0 * self.parameters * n / (n - self.parameters - 1.0)
    }

    pub fn bic(&self) -> f64 {
        self.deviance + self.parameters * log(self.sizes.1)
    }
}

/// The sums of squares of a linear model.
#[derive(Debug, Clone, Copy)]
pub struct Squares {
    pub error: f64,
    pub error_df: f64,
    /// About the mean.
    pub total: f64,
}

/// One record against the fixed effects alone.
#[derive(Debug, Clone, Copy)]
pub struct Residual {
    pub observed: f64,
    pub predicted: f64,
    pub raw: f64,
    /// Over the standard deviation of the response.
    pub pearson: f64,
    /// Over the standard deviation of the residual itself.
    pub student: f64,
}

#[derive(Debug)]
pub struct Fit {
    /// Of the design's basis.
    pub(super) coefficients: DVector<f64>,
    pub(super) covariance: DMatrix<f64>,
    pub(super) freedom: Freedom,
    pub likelihood: Likelihood,
    pub squares: Option<Squares>,
    /// The covariance parameters, with the names that PROC MIXED gives them.
    pub parameters: Vec<(String, Estimate)>,
    /// For each record, the response and its variance.
    pub(super) responses: Vec<(f64, f64)>,
    pub(super) detail: Detail,
}

impl Fit {
    pub(super) fn of_function(&self, function: &DVector<f64>) -> Estimate {
        let df = match &self.freedom {
            Freedom::Fixed(df) => *df,
            // For one function, the two methods give the same degrees of freedom.
            Freedom::Satterthwaite(sensitivity) | Freedom::KenwardRoger(sensitivity) => {
                sensitivity.satterthwaite(function)
            }
            Freedom::Pooled(pooled) => pooled.df(function),
        };
        Estimate::new(function.dot(&self.coefficients), function.dot(&(&self.covariance * function)).sqrt(), df)
    }

    /// `None` if the combination is not estimable.
    pub fn estimate(&self, design: &Design, combination: &Combination) -> Option<Estimate> {
        Some(self.of_function(&design.estimable(combination)?))
    }

    /// The Monte Carlo errors of an estimate and of its standard error.
    pub fn mc_errors(&self, design: &Design, combination: &Combination) -> Option<[f64; 2]> {
        Some(self.mc_errors_of(&design.estimable(combination)?))
    }

    /// Each is that of a mean over imputed sets or bootstrap samples. The error of a variance is carried to its root.
    fn mc_errors_of(&self, function: &DVector<f64>) -> [f64; 2] {
        let error = |values: Vec<f64>| (variance(&values) / values.len() as f64).sqrt();
        let whole = self.of_function(function);
        match (&self.freedom, &self.detail) {
            (Freedom::Pooled(pooled), _) => {
                let (each, m) = (pooled.each(function), pooled.parts.len() as f64);
                let part = |own: &Estimate| {
                    own.se * own.se + (m + 1.0) / (m - 1.0) * (own.value - whole.value) * (own.value - whole.value)
                };
                // The sets share a seed, so their bootstrap errors do not average out.
                let resampling = pooled.parts.iter().map(|(change, fit)| fit.mc_errors_of(&change.tr_mul(function))[1]);
                let of_sets = error(each.iter().map(part).collect()) / (2.0 * whole.se);
                [error(each.iter().map(|own| own.value).collect()), libm::hypot(of_sets, resampling.sum::<f64>() / m)]
            }
            (_, Detail::Bootstrap { deviations, .. }) => {
                [0.0, error(deviations.tr_mul(function).iter().map(|own| own * own).collect()) / (2.0 * whole.se)]
            }
            _ => [0.0; 2],
        }
    }

    /// False where other coefficients fit as well, as any between the middle two do for the median of an even number.
    pub fn is_unique(&self) -> bool {
        match (&self.freedom, &self.detail) {
            (Freedom::Pooled(pooled), _) => pooled.parts.iter().all(|(_, fit)| fit.is_unique()),
            (_, detail) => !matches!(detail, Detail::Bootstrap { is_unique: false, .. }),
        }
    }

    pub(super) fn visits(&self) -> Option<&Visits> {
        if let Detail::Visits(visits) = &self.detail { Some(visits) } else { None }
    }

    /// In an MMRM, the mean of a sum over the visits with these `weights`, for a subject whose response at the visit
    /// `given` is `value`. `means` are the LS means of that sum and of that visit.
    ///
    /// It is the regression of one normal on another. Its slope's variance is by the delta method.
    pub fn predict(
        &self,
        design: &Design,
        means: [&Combination; 2],
        weights: &[f64],
        given: usize,
        value: f64,
    ) -> Option<Estimate> {
        let (visits, there) = (self.visits()?, self.estimate(design, means[1])?);
        let (own, mut gradient) = (visits.element(given, given)?, DVector::zeros(visits.pairs.len()));
        for (visit, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            gradient[visits.element(visit, given)?] += weight / visits.elements[own];
        }
        let slope = gradient.dot(&DVector::from_column_slice(&visits.elements));
        gradient[own] -= slope / visits.elements[own];
        let (rest, distance) = (self.estimate(design, &(means[0] - means[1] * slope))?, value - there.value);
        let variance = rest.se * rest.se + distance * distance * gradient.dot(&(&visits.uncertainty * &gradient));
        Some(Estimate::new(rest.value + slope * value, variance.sqrt(), rest.df))
    }

    /// The slope of a term that is a covariate.
    pub fn slope(&self, design: &Design, term: usize) -> Option<Estimate> {
        self.estimate(design, &design.slope(term)?)
    }

    /// The coefficients of a term, each with the levels of its factors. Those set to zero are left out.
    pub fn coefficients(&self, design: &Design, term: usize) -> Vec<(Vec<usize>, Estimate)> {
        design.coefficients(term).into_iter().map(|(levels, function)| (levels, self.of_function(&function))).collect()
    }

    /// The F test that all the combinations are zero. `None` if one is not estimable.
    pub fn joint_test(&self, design: &Design, combinations: &[Combination]) -> Option<Test> {
        let mut functions: Vec<DVector<f64>> =
            combinations.iter().map(|combination| design.estimable(combination)).collect::<Option<_>>()?;
        let mut basis = Basis::default();
        functions.retain(|function| basis.add(function.clone()).0);
        let rows = (!functions.is_empty()).then(|| DMatrix::from_columns(&functions))?;
        let values = rows.tr_mul(&self.coefficients);
        let wald = values.dot(&(invert_definite(&(rows.transpose() * &self.covariance * &rows))?.0 * &values));
        let (den_df, scale) = match &self.freedom {
            Freedom::Pooled(pooled) if functions.len() > 1 => return pooled.joint_test(&rows, &values),
            Freedom::Satterthwaite(sensitivity) if functions.len() > 1 => (sensitivity.pooled_df(&rows), 1.0),
            Freedom::KenwardRoger(sensitivity) if functions.len() > 1 => sensitivity.kenward_roger(&rows)?,
            _ => (self.of_function(&functions[0]).df, 1.0),
        };
        Test::f(scale * wald / functions.len() as f64, functions.len(), den_df)
    }

    /// The marginal residual of one record, in a normal model of one set of data.
    pub fn residual(&self, design: &Design, record: usize) -> Option<Residual> {
        let plain = match &self.freedom {
            Freedom::Fixed(_) | Freedom::Pooled(_) => &self.covariance,
            Freedom::Satterthwaite(sensitivity) | Freedom::KenwardRoger(sensitivity) => &sensitivity.plain,
        };
        let (&(observed, variance), row) = (self.responses.get(record)?, design.basis.row(record).transpose());
        let predicted = row.dot(&self.coefficients);
        let raw = Estimate::normal(observed - predicted, variance.sqrt()).value;
        let own = Some(variance - row.dot(&(plain * &row))).filter(|own| *own > 1e-10 * variance);
        Some(Residual {
            observed,
            predicted,
            raw,
            pearson: raw / variance.sqrt(),
            student: raw / own.map_or(f64::NAN, f64::sqrt),
        })
    }
}

/// Ordinary least squares, as in PROC GLM. The likelihood is the full one, with the variance as a parameter.
pub fn least_squares(design: &Design, response: &[f64]) -> Result<Fit, FitFailure> {
    let (n, rank) = (response.len() as f64, design.rank());
    let y = DVector::from_column_slice(response);
    let coefficients = design.basis.tr_mul(&y);
    let squares = Squares {
        error: (&y - &design.basis * &coefficients).norm_squared(),
        error_df: n - rank as f64,
        total: y.add_scalar(-y.mean()).norm_squared(),
    };
    if squares.error_df < 1.0 {
        return Err(FitFailure::NoResidualDf);
    }
    if squares.error <= 1e-24 * y.norm_squared() {
        return Err(FitFailure::PerfectFit);
    }
    let variance = squares.error / squares.error_df;
    Ok(Fit {
        coefficients,
        covariance: DMatrix::identity(rank, rank) * variance,
        freedom: Freedom::Fixed(squares.error_df),
        likelihood: Likelihood {
            deviance: n * (log(TAU * squares.error / n) + 1.0),
            parameters: rank as f64 + 1.0,
            sizes: (n, n),
        },
        squares: Some(squares),
        parameters: vec![("Residual".into(), Estimate::normal(variance, variance * (2.0 / squares.error_df).sqrt()))],
        responses: response.iter().map(|&value| (value, variance)).collect(),
        detail: Detail::None,
    })
}
