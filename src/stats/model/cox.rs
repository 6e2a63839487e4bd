//! Cox's proportional hazards model, as in PROC PHREG.

use libm::{exp, log};
use nalgebra::{DMatrix, DVector};

use super::algebra::invert_definite;
use super::fit::{Detail, Freedom, Likelihood};
use super::{Design, Fit, FitFailure};
use crate::stats::FollowUp;

/// How events at one time share their risk set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    /// Each has the whole set.
    Breslow,
    /// Each later one has a set that the tied subjects have partly left.
    Efron,
}

/// The sums over some subjects of w, w x and w x x', where w is the relative hazard.
struct Moments(f64, DVector<f64>, DMatrix<f64>);

impl Moments {
    fn zero(size: usize) -> Moments {
        Moments(0.0, DVector::zeros(size), DMatrix::zeros(size, size))
    }

    fn add(&mut self, weight: f64, x: &DVector<f64>) {
        self.0 += weight;
        self.1.axpy(weight, x, 1.0);
        self.2.ger(weight, x, x, 1.0);
    }
}

/// The log partial likelihood, its gradient, and the information. `subjects` are latest first within strata.
fn partial_likelihood(subjects: &[(FollowUp, DVector<f64>)], beta: &DVector<f64>, ties: Ties) -> Moments {
    let mut total = Moments::zero(beta.len());
    for stratum in subjects.chunk_by(|a, b| a.0.stratum == b.0.stratum) {
        let mut at_risk = Moments::zero(beta.len());
        for tied in stratum.chunk_by(|a, b| a.0.time == b.0.time) {
            let (mut failing, mut events) = (Moments::zero(beta.len()), 0);
            for (subject, x) in tied {
                let score = x.dot(beta);
                at_risk.add(exp(score), x);
                if subject.event {
                    failing.add(exp(score), x);
                    (total.0, events) = (total.0 + score, events + 1);
                    total.1 += x;
                }
            }
            for event in 0..events {
                let gone = if ties == Ties::Efron { f64::from(event) / f64::from(events) } else { 0.0 };
                let weight = at_risk.0 - gone * failing.0;
                let mean = (&at_risk.1 - &failing.1 * gone) / weight;
                total.0 -= log(weight);
                total.2 += (&at_risk.2 - &failing.2 * gone) / weight - &mean * mean.transpose();
                total.1 -= mean;
            }
        }
    }
    total
}

/// Fits the design, whose first term must be an intercept. That has no coefficient here, so only
/// differences of means can be estimated: they are log hazard ratios.
pub fn cox(design: &Design, follow_up: &[FollowUp], ties: Ties) -> Result<Fit, FitFailure> {
    let events = Some(follow_up.iter().filter(|subject| subject.event).count() as f64)
        .filter(|events| *events > 0.0)
        .ok_or(FitFailure::NoEvents)?;
    let size = Some(design.rank() - 1).filter(|size| *size > 0).ok_or(FitFailure::Unidentified)?;
    // Past the intercept the basis is centred, and this gives each column a variance of 1.
    let scale = (follow_up.len() as f64).sqrt();
    let mut subjects: Vec<(FollowUp, DVector<f64>)> = follow_up
        .iter()
        .zip(design.basis.row_iter())
        .map(|(subject, row)| (*subject, row.columns(1, size).transpose() * scale))
        .collect();
    subjects.sort_by(|a, b| a.0.stratum.cmp(&b.0.stratum).then(b.0.time.total_cmp(&a.0.time)));

    let mut beta = DVector::zeros(size);
    let mut here = partial_likelihood(&subjects, &beta, ties);
    for iteration in 0..50 {
        let margin = DMatrix::identity(size, size) * 1e-8;
        let inverse = invert_definite(&(&here.2 - margin)).and_then(|_| invert_definite(&here.2));
        let inverse =
            inverse.ok_or(if iteration == 0 { FitFailure::Unidentified } else { FitFailure::InfiniteRatio })?.0;
        let step = &inverse * &here.1;
        // Where the likelihood only levels off, the steps stay long, so it is they that are tested.
        if step.amax() < 1e-11 {
            return Ok(Fit {
                coefficients: (beta * scale).insert_row(0, 0.0),
                covariance: (inverse * (scale * scale)).insert_row(0, 0.0).insert_column(0, 0.0),
                freedom: Freedom::Fixed(f64::INFINITY),
                likelihood: Likelihood { deviance: -2.0 * here.0, parameters: size as f64, sizes: (events, events) },
                squares: None,
                parameters: Vec::new(),
                responses: Vec::new(),
                detail: Detail::None,
            });
        }
        let mut tries = std::iter::successors(Some(step), |step| Some(step / 2.0))
            .take(30)
            .map(|step| &beta + step)
            .map(|next| (partial_likelihood(&subjects, &next, ties), next));
        (here, beta) =
            tries.find(|(there, _)| there.0 >= here.0 - 1e-10 * here.0.abs()).ok_or(FitFailure::InfiniteRatio)?;
    }
    Err(FitFailure::InfiniteRatio)
}
