//! Takes a model's variables from the records, and fits it.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::survival::follow_up;
use crate::analysis::frames::View;
use crate::analysis::levels;
use crate::analysis::scope::Scope;
use crate::data::{Kind, Record};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::expr::Lookup;
use crate::stats::model::{self, Design, Fit, FitFailure, MixedOptions, Predictor, Structure};
use crate::stats::{FollowUp, Sample, Test};
use crate::study::{Conventions, Fitting, Grouping, Level, Order, Regression};

/// A variable's levels, and which of them each record has.
pub struct Factor {
    pub levels: Vec<Level>,
    pub codes: HashMap<Record, usize>,
}

impl Factor {
    fn new(grouping: &Grouping, view: View<'_>, records: &[Record], conventions: &Conventions) -> Fallible<Factor> {
        let parts = levels::split(grouping, view, records, conventions)?.exclusive(view)?.parts;
        let codes = parts
            .iter()
            .enumerate()
            .flat_map(|(code, part)| part.records.iter().map(move |&record| (record, code)))
            .collect();
        Ok(Factor { levels: parts.into_iter().map(|part| part.level).collect(), codes })
    }

    /// Only the levels that `records` have.
    fn within(self, records: &[Record]) -> Factor {
        let present: Vec<usize> =
            records.iter().map(|record| self.codes[record]).collect::<BTreeSet<_>>().into_iter().collect();
        let codes = records
            .iter()
            .map(|record| (*record, present.partition_point(|&code| code < self.codes[record])))
            .collect();
        Factor { levels: present.iter().map(|&code| self.levels[code].clone()).collect(), codes }
    }
}

/// A model on one set of records.
pub struct Fitted {
    /// Those with every variable, in an order that does not depend on the data file's.
    pub records: Vec<Record>,
    /// For each variable of the formula; `None` for a covariate.
    pub factors: Vec<Option<Factor>>,
    /// For each variable, every level that is declared or found, whether or not those records have it.
    pub known: Vec<Vec<Level>>,
    pub follow_up: Vec<FollowUp>,
    pub outcome: Result<(Design, Fit), FitFailure>,
    pub structure: Choice,
    /// Each screened term, with its test and whether it was kept.
    pub screening: Vec<(usize, Option<Test>, bool)>,
    /// The studentized residuals, once they are wanted.
    pub students: OnceCell<Sample>,
}

/// The names of a fit's model, dataset and arm variable, and its records.
type FitKey = ([String; 3], Vec<Record>);

/// The fits of one table. Many blocks can share one.
#[derive(Default)]
pub struct Fits(RefCell<HashMap<FitKey, Rc<Fitted>>>);

impl Fits {
    /// `arm` is the grouping of the columns, if its variable is in the formula.
    pub fn get(
        &self,
        regression: &Regression,
        arm: Option<&Grouping>,
        scope: &Scope<'_>,
        conventions: &Conventions,
    ) -> Fallible<Rc<Fitted>> {
        let arm_place = arm.map(|arm| arm.span.range.start.to_string()).unwrap_or_default();
        let key = ([regression.name.clone(), scope.view.dataset().name.clone(), arm_place], scope.records.to_vec());
        if let Some(fitted) = self.0.borrow().get(&key) {
            return Ok(fitted.clone());
        }
        let fitted = Rc::new(fit(regression, arm, scope, conventions)?);
        self.0.borrow_mut().insert(key, fitted.clone());
        Ok(fitted)
    }
}

/// For each variable of the formula, its factor. Text, the arm and the visit are always factors.
fn factors(
    regression: &Regression,
    arm: Option<&Grouping>,
    scope: &Scope<'_>,
    conventions: &Conventions,
) -> Fallible<Vec<Option<Factor>>> {
    let visit = if let Fitting::Repeated { visit, .. } = &regression.fitting { Some(visit) } else { None };
    let each = regression.formula.variables.iter().map(|name| {
        let named = || {
            regression
                .factors
                .iter()
                .chain(visit)
                .chain(arm)
                .filter(|grouping| grouping.variable.as_ref().is_some_and(|own| own.variable == name.variable))
        };
        let declared = named().find(|grouping| !grouping.levels.is_empty()).or_else(|| named().next());
        let is_factor = scope.view.variable(name)?.kind() == Kind::Text
            || regression.arm.as_ref().is_some_and(|arm| arm.variable == name.variable);
        let grouping = declared.cloned().or_else(|| is_factor.then(|| Grouping::of(name.clone())));
        grouping.map(|grouping| Factor::new(&grouping, scope.view, &scope.records, conventions)).transpose()
    });
    each.collect()
}

fn fit(
    regression: &Regression,
    arm: Option<&Grouping>,
    scope: &Scope<'_>,
    conventions: &Conventions,
) -> Fallible<Fitted> {
    let (view, formula) = (scope.view, &regression.formula);
    let factors = factors(regression, arm, scope, conventions)?;
    let response = view.number(&formula.response)?;
    let variables = formula.variables.iter().map(|name| view.variable(name)).collect::<Fallible<Vec<_>>>()?;
    let blocking = match &regression.fitting {
        Fitting::Repeated { visit, .. } => Some(Factor::new(visit, view, &scope.records, conventions)?),
        Fitting::RandomIntercept { cluster, .. } => {
            Some(Factor::new(&Grouping::of(cluster.clone()), view, &scope.records, conventions)?)
        }
        _ => None,
    };
    // A record's numbers: its visit or cluster, each variable of the formula, and the response.
    let code = |factor: &Factor, record: Record| factor.codes.get(&record).map_or(f64::NAN, |&code| code as f64);
    let numbers = |record: Record| -> Vec<f64> {
        let terms = factors.iter().zip(&variables).map(|(factor, variable)| {
            factor.as_ref().map_or_else(|| variable.number(record), |factor| code(factor, record))
        });
        blocking.iter().map(|factor| code(factor, record)).chain(terms).chain([response.number(record)]).collect()
    };
    let mut complete: Vec<(Record, Vec<f64>)> = scope
        .records
        .iter()
        .map(|&record| (record, numbers(record)))
        .filter(|(_, numbers)| !numbers.iter().any(|value| value.is_nan()))
        .collect();
    complete.sort_by(|a, b| {
        view.subject_id(a.0)
            .cmp(view.subject_id(b.0))
            .then_with(|| a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal))
    });
    let records: Vec<Record> = complete.into_iter().map(|(record, _)| record).collect();

    let known = factors.iter().map(|factor| factor.iter().flat_map(|factor| factor.levels.clone()).collect()).collect();
    let factors: Vec<Option<Factor>> =
        factors.into_iter().map(|factor| factor.map(|factor| factor.within(&records))).collect();
    let predictors = factors.iter().zip(&variables).map(|(factor, variable)| match factor {
        Some(factor) => Predictor::Factor {
            levels: factor.levels.len(),
            codes: records.iter().map(|record| factor.codes[record]).collect(),
        },
        None => Predictor::Covariate(records.iter().map(|&record| variable.number(record)).collect()),
    });
    let predictors: Vec<Predictor> = predictors.collect();
    let y: Vec<f64> = records.iter().map(|&record| response.number(record)).collect();
    let blocks: Vec<usize> =
        blocking.iter().flat_map(|factor| records.iter().map(|record| factor.codes[record])).collect();
    let subjects = records.chunk_by(|a, b| view.subject(*a) == view.subject(*b)).enumerate();
    let subjects = subjects.flat_map(|(subject, own)| std::iter::repeat_n(subject, own.len()));
    let mut data = Observations { places: subjects.zip(blocks).collect(), y, units: 0, follow_up: Vec::new() };
    match &regression.fitting {
        Fitting::LeastSquares => {}
        Fitting::RandomIntercept { .. } => data.units = blocking.map_or(0, |clusters| clusters.levels.len()),
        Fitting::Cox { survival, .. } => {
            data.follow_up = follow_up(&formula.response, survival, &scope.with_records(records.iter().copied()))?;
        }
        Fitting::Repeated { visit, structures, .. } => {
            if structures.iter().any(|structure| structure.is_ordered()) {
                require_order(visit, blocking.as_ref().map_or(&[], |visits| &visits.levels), view)?;
            }
            data.units = view.count_subjects(&scope.records);
        }
    }

    let without = |dropped: &[usize]| {
        let design = Design::new(predictors.clone(), &formula.terms, dropped, records.len())?;
        data.fit(&regression.fitting, &design).map(|(fit, structure)| ((design, fit), structure))
    };
    let screen = |&term: &usize| {
        let others: Vec<usize> = regression.screened.iter().copied().filter(|other| *other != term).collect();
        let test =
            without(&others).ok().and_then(|((design, fit), _)| fit.joint_test(&design, &design.type_three(term)));
        (term, test, test.is_some_and(|test| test.p < regression.screen_level))
    };
    let screening: Vec<(usize, Option<Test>, bool)> = regression.screened.iter().map(screen).collect();
    let outcome =
        without(&screening.iter().filter(|(.., is_kept)| !is_kept).map(|(term, ..)| *term).collect::<Vec<_>>());
    Ok(Fitted {
        structure: outcome.as_ref().ok().and_then(|(_, structure)| *structure),
        outcome: outcome.map(|(fit, _)| fit),
        follow_up: data.follow_up,
        records,
        factors,
        known,
        screening,
        students: OnceCell::new(),
    })
}

/// What a fit needs beside its design.
struct Observations {
    y: Vec<f64>,
    /// Each record's subject, and its visit or cluster.
    places: Vec<(usize, usize)>,
    units: usize,
    follow_up: Vec<FollowUp>,
}

/// The covariance structure in use, and why the first one is not, if it is not.
type Choice = Option<(Structure, Option<FitFailure>)>;

impl Observations {
    fn fit(&self, fitting: &Fitting, design: &Design) -> Result<(Fit, Choice), FitFailure> {
        let (y, units) = (&self.y, self.units);
        let fit = match *fitting {
            Fitting::LeastSquares => model::least_squares(design, y)?,
            Fitting::RandomIntercept { estimation, df, .. } => {
                let clusters: Vec<usize> = self.places.iter().map(|(_, cluster)| *cluster).collect();
                model::random_intercept(design, y, &clusters, MixedOptions { estimation, df, units })?
            }
            Fitting::Cox { ties, .. } => model::cox(design, &self.follow_up, ties)?,
            Fitting::Repeated { ref structures, by_aic, estimation, df, .. } => {
                let options = MixedOptions { estimation, df, units };
                let attempt =
                    |structure: Structure| model::repeated_measures(design, y, &self.places, structure, options);
                let failure = match attempt(structures[0]) {
                    Ok(fit) => return Ok((fit, Some((structures[0], None)))),
                    Err(failure) => failure,
                };
                let mut others =
                    structures[1..].iter().filter_map(|&own| Some((attempt(own).ok()?, Some((own, Some(failure))))));
                let lowest =
                    |a: &(Fit, Choice), b: &(Fit, Choice)| a.0.likelihood.aic().total_cmp(&b.0.likelihood.aic());
                return if by_aic { others.min_by(lowest) } else { others.next() }.ok_or(failure);
            }
        };
        Ok((fit, None))
    }
}

/// Sorted as text, `Month 3` would come before `Week 2`, and the lags would be wrong without a word.
fn require_order(visit: &Grouping, levels: &[Level], view: View<'_>) -> Fallible<()> {
    let Some(name) =
        visit.variable.as_ref().filter(|_| visit.levels.is_empty() && matches!(visit.order, Order::Companion))
    else {
        return Ok(());
    };
    let variable = view.variable(name)?;
    let wordings: BTreeSet<String> =
        levels.iter().map(|level| level.label.key().replace(|c: char| c.is_ascii_digit(), "")).collect();
    if variable.kind() == Kind::Text && view.companion(variable).is_none() && wordings.len() > 1 {
        let fault = Diagnostic::error(format!(
            "this covariance depends on the order of the visits, and {} does not give one",
            name.variable
        ))
        .at(&name.span);
        return Err(fault.hint(format!(
            "write `visit = {{ variable = \"{}\", levels = [...] }}` with the visits in order",
            name.variable
        )));
    }
    Ok(())
}
