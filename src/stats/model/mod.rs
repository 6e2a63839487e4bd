//! Regression models: one design, several ways to fit it, and one kind of inference from the fit.

mod algebra;
mod centring;
mod coefficients;
mod covariance;
mod cox;
mod design;
mod fit;
mod generalized;
mod likelihood;
mod mixed;
mod observations;
mod onward;
mod pooled;
mod quantile;
mod sensitivity;
mod separation;

pub(super) use algebra::{invert_definite, quadratic_form, solve_definite};
pub use covariance::Structure;
pub use cox::Ties;
pub use design::{Combination, Design, Predictor, Setting, Tie, Weights};
use fit::least_squares;
pub use fit::{Fit, FitFailure, Gap, JointTest, Residual};
pub use generalized::Family;
pub use mixed::{DfMethod, Estimation, MixedOptions};
pub use observations::{Method, Observations, Solution};
pub use onward::Onward;
