//! The design matrix of a formula, and the linear functions of its coefficients that can be estimated.
//!
//! As in PROC GLM, each term has a column for every combination of its factors' levels. A column
//! that depends on earlier ones gets a coefficient of zero, so the last level is the reference.
//! Models are fitted to an orthonormal basis of the columns, which keeps them well conditioned.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::FitFailure;
use super::algebra::{Basis, DEPENDENT, echelon};

const MOST_COLUMNS: usize = 2000;

/// Weights on the design's columns.
pub type Combination = DVector<f64>;

#[derive(Debug, Clone)]
pub enum Predictor {
    Factor { levels: usize, codes: Vec<usize> },
    Covariate(Vec<f64>),
}

/// Where a least-squares mean holds a predictor.
#[derive(Debug, Clone, PartialEq)]
pub enum Setting {
    /// A factor is averaged over, and a covariate is at its mean.
    Average,
    /// A weight for each level of a factor.
    Levels(Vec<f64>),
    Value(f64),
}

impl Setting {
    /// One of a factor's levels.
    pub fn only(level: usize, levels: usize) -> Setting {
        Setting::Levels((0..levels).map(|own| f64::from(own == level)).collect())
    }
}

/// How a least-squares mean averages over a factor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weights {
    Equal,
    /// By the shares of the records, as with SAS's `OM`.
    Observed,
}

/// A level of one factor at which the arms do not differ, as at baseline. Both factors go by their positions.
#[derive(Debug, Clone, Copy)]
pub struct Tie {
    pub arm: usize,
    pub factor: usize,
    pub level: usize,
}

#[derive(Debug)]
struct Term {
    /// Each factor's position among the predictors, and its number of levels.
    factors: Vec<(usize, usize)>,
    covariates: Vec<usize>,
    columns: Range<usize>,
}

impl Term {
    /// The level of each factor in one of the term's columns. The last factor runs fastest.
    fn levels(&self, column: usize) -> Vec<usize> {
        let mut rest = column - self.columns.start;
        let mut levels = vec![0; self.factors.len()];
        for (level, (_, count)) in levels.iter_mut().zip(&self.factors).rev() {
            (*level, rest) = (rest % count, rest / count);
        }
        levels
    }

    /// SAS's rule: the same covariates, and more factors.
    fn contains(&self, other: &Term) -> bool {
        let same = self.covariates.len() == other.covariates.len()
            && other.covariates.iter().all(|covariate| self.covariates.contains(covariate));
        same && self.factors.len() > other.factors.len()
            && other.factors.iter().all(|factor| self.factors.contains(factor))
    }
}

#[derive(Debug)]
pub struct Design {
    predictors: Vec<Predictor>,
    terms: Vec<Term>,
    /// An orthonormal basis of the columns: a row for each record.
    pub(super) basis: DMatrix<f64>,
    /// The independent columns are the basis times this upper triangle.
    triangle: DMatrix<f64>,
    independent: Vec<usize>,
    /// For each other column, the weights under which the columns cancel.
    aliases: Vec<Combination>,
    lengths: Vec<f64>,
    tie: Option<Tie>,
}

impl Design {
    /// At a `tie`, every record counts as one of the last arm.
    pub fn tied(
        mut predictors: Vec<Predictor>,
        terms: &[Vec<usize>],
        dropped: &[usize],
        records: usize,
        tie: Option<Tie>,
    ) -> Result<Design, FitFailure> {
        if let Some(tie) = tie
            && let Ok([Predictor::Factor { levels, codes }, Predictor::Factor { codes: others, .. }]) =
                predictors.get_disjoint_mut([tie.arm, tie.factor])
        {
            codes
                .iter_mut()
                .zip(others)
                .filter(|(_, other)| **other == tie.level)
                .for_each(|(code, _)| *code = *levels - 1);
        }
        Ok(Design { tie, ..Design::new(predictors, terms, dropped, records)? })
    }

    /// Each term lists its predictors; the intercept has none. A `dropped` term keeps its position, and has no columns.
    fn new(
        predictors: Vec<Predictor>,
        terms: &[Vec<usize>],
        dropped: &[usize],
        records: usize,
    ) -> Result<Design, FitFailure> {
        let mut design = Design {
            predictors,
            terms: Vec::new(),
            basis: DMatrix::zeros(0, 0),
            triangle: DMatrix::zeros(0, 0),
            independent: Vec::new(),
            aliases: Vec::new(),
            lengths: Vec::new(),
            tie: None,
        };
        let mut width = 0;
        for (term, members) in terms.iter().enumerate() {
            let factors: Vec<(usize, usize)> =
                members.iter().filter_map(|&member| Some((member, design.factor(member)?.0))).collect();
            let count = factors
                .iter()
                .fold(usize::from(!dropped.contains(&term)), |count: usize, (_, levels)| count.saturating_mul(*levels));
            if count > MOST_COLUMNS - width {
                return Err(FitFailure::TooManyColumns);
            }
            let covariates = members.iter().copied().filter(|&member| design.factor(member).is_none()).collect();
            design.terms.push(Term { factors, covariates, columns: width..width + count });
            width += count;
        }
        let (mut basis, mut coordinates) = (Basis::default(), Vec::new());
        for (term, column) in
            design.terms.iter().flat_map(|term| term.columns.clone().map(move |column| (term, column)))
        {
            let levels = term.levels(column);
            let values = DVector::from_fn(records, |record, _| {
                if design.has_levels(&term.factors, &levels, record) { design.product(term, record) } else { 0.0 }
            });
            design.lengths.push(values.norm());
            let (is_new, held) = basis.add(values);
            design.independent.extend(is_new.then_some(column));
            coordinates.push(held);
        }
        let rank = Some(basis.0.len()).filter(|rank| *rank > 0).ok_or(FitFailure::NoData)?;
        let padded =
            |column: usize| DVector::from_fn(rank, |row, _| coordinates[column].get(row).copied().unwrap_or(0.0));
        design.triangle =
            DMatrix::from_columns(&design.independent.iter().map(|&column| padded(column)).collect::<Vec<_>>());
        design.basis = DMatrix::from_columns(&basis.0);
        for column in (0..width).filter(|column| !design.independent.contains(column)) {
            let mut alias = design.unit(column);
            let weights = design.triangle.solve_upper_triangular(&padded(column)).ok_or(FitFailure::NoData)?;
            for (&other, weight) in
                design.independent.iter().zip(&weights).filter(|(other, weight)| {
                    weight.abs() * design.lengths[**other] > DEPENDENT * design.lengths[column]
                })
            {
                alias[other] = -weight;
            }
            design.aliases.push(alias);
        }
        Ok(design)
    }

    fn factor(&self, predictor: usize) -> Option<(usize, &[usize])> {
        if let Predictor::Factor { levels, codes } = &self.predictors[predictor] {
            Some((*levels, codes))
        } else {
            None
        }
    }

    fn covariate(&self, predictor: usize) -> &[f64] {
        if let Predictor::Covariate(values) = &self.predictors[predictor] { values } else { &[] }
    }

    fn has_levels(&self, factors: &[(usize, usize)], levels: &[usize], record: usize) -> bool {
        factors
            .iter()
            .zip(levels)
            .all(|((factor, _), level)| self.factor(*factor).is_some_and(|(_, codes)| codes[record] == *level))
    }

    fn product(&self, term: &Term, record: usize) -> f64 {
        term.covariates.iter().map(|&covariate| self.covariate(covariate)[record]).product()
    }

    fn unit(&self, column: usize) -> Combination {
        DVector::from_fn(self.lengths.len(), |index, _| f64::from(index == column))
    }

    pub fn records(&self) -> usize {
        self.basis.nrows()
    }

    pub fn rank(&self) -> usize {
        self.basis.ncols()
    }

    /// ln |X'X| over the independent columns, which the restricted likelihood holds.
    pub(super) fn log_determinant(&self) -> f64 {
        self.triangle.diagonal().iter().map(|&pivot| 2.0 * libm::log(pivot)).sum()
    }

    /// The matrix that takes coefficients on the basis of `other` to this one's, if both have the same columns.
    pub(super) fn change_from(&self, other: &Design) -> Option<DMatrix<f64>> {
        let unit = (self.independent == other.independent).then(|| DMatrix::identity(self.rank(), self.rank()))?;
        Some(&self.triangle * other.triangle.solve_upper_triangular(&unit)?)
    }

    /// A sum of least-squares means, each with its multiple.
    pub fn sum(&self, means: &[(f64, Vec<Setting>)], weights: Weights) -> Combination {
        let each = means.iter().map(|(multiple, settings)| self.mean(settings, weights) * *multiple);
        each.fold(DVector::zeros(self.lengths.len()), |sum, mean| sum + mean)
    }

    /// The least-squares mean with each predictor at its setting. The two factors of a tie average equally.
    fn mean(&self, settings: &[Setting], weights: Weights) -> Combination {
        let Some(tie) = self.tie else { return self.untied_mean(settings, weights) };
        let [arms, mut others] = [tie.arm, tie.factor].map(|factor| match (&settings[factor], self.factor(factor)) {
            (Setting::Levels(given), _) => given.clone(),
            (_, own) => own.map_or(Vec::new(), |(levels, _)| vec![1.0 / levels as f64; levels]),
        });
        let only = |count: usize, at: usize, weight: f64| (0..count).map(|own| f64::from(own == at) * weight).collect();
        let there = only(others.len(), tie.level, std::mem::take(&mut others[tie.level]));
        let parts =
            [(only(arms.len(), arms.len() - 1, arms.iter().sum()), there), (arms, others)].map(|(arms, others)| {
                let mut settings = settings.to_vec();
                (settings[tie.arm], settings[tie.factor]) = (Setting::Levels(arms), Setting::Levels(others));
                self.untied_mean(&settings, weights)
            });
        &parts[0] + &parts[1]
    }

    /// As in SAS, a product of covariates is at the mean of the product, unless one of them is set.
    fn untied_mean(&self, settings: &[Setting], weights: Weights) -> Combination {
        let records = self.records();
        let average = |value: &dyn Fn(usize) -> f64| (0..records).map(value).sum::<f64>() / records as f64;
        let mut combination = DVector::zeros(self.lengths.len());
        for term in &self.terms {
            let set =
                |covariate: usize| if let Setting::Value(value) = settings[covariate] { Some(value) } else { None };
            let scale = if term.covariates.iter().any(|&covariate| set(covariate).is_some()) {
                term.covariates
                    .iter()
                    .map(|&covariate| {
                        set(covariate).unwrap_or_else(|| average(&|record| self.covariate(covariate)[record]))
                    })
                    .product()
            } else if term.covariates.is_empty() {
                1.0
            } else {
                average(&|record| self.product(term, record))
            };
            // A mean is linear in each factor's weights, so a term without that factor takes their sum.
            let outside = settings
                .iter()
                .enumerate()
                .filter(|(predictor, _)| term.factors.iter().all(|(factor, _)| factor != predictor));
            let scale = outside.fold(scale, |scale, (_, setting)| {
                if let Setting::Levels(given) = setting { scale * given.iter().sum::<f64>() } else { scale }
            });
            for column in term.columns.clone() {
                let (mut weight, mut free, mut free_levels) = (scale, Vec::new(), Vec::new());
                for (&(factor, count), level) in term.factors.iter().zip(term.levels(column)) {
                    match (&settings[factor], weights) {
                        (Setting::Levels(given), _) => weight *= given[level],
                        (_, Weights::Equal) => weight /= count as f64,
                        (_, Weights::Observed) => {
                            free.push((factor, count));
                            free_levels.push(level);
                        }
                    }
                }
                combination[column] = if free.is_empty() || weight == 0.0 {
                    weight
                } else {
                    weight * average(&|record| f64::from(self.has_levels(&free, &free_levels, record)))
                };
            }
        }
        combination
    }

    /// The same function in terms of the basis, if the data determine it.
    pub(super) fn estimable(&self, combination: &Combination) -> Option<DVector<f64>> {
        let largest = combination
            .iter()
            .zip(&self.lengths)
            .fold(0.0_f64, |largest, (weight, length)| largest.max(weight.abs() / length.max(1.0)));
        let cancels = |alias: &Combination| {
            alias.dot(combination).abs() <= 1e-7 * alias.abs().dot(&combination.abs()) + 1e-12 * largest
        };
        self.aliases.iter().all(cancels).then(|| self.in_basis(combination))?
    }

    fn in_basis(&self, combination: &Combination) -> Option<DVector<f64>> {
        self.triangle.tr_solve_upper_triangular(&combination.select_rows(&self.independent))
    }

    /// The coefficients of a term that are not set to zero: each with its factors' levels, and as a
    /// function of the basis.
    pub(super) fn coefficients(&self, term: usize) -> Vec<(Vec<usize>, DVector<f64>)> {
        let term = &self.terms[term];
        let columns = term.columns.clone().filter(|column| self.independent.contains(column));
        columns.filter_map(|column| Some((term.levels(column), self.in_basis(&self.unit(column))?))).collect()
    }

    /// The slope of a term of covariates alone, averaged equally over the factors that it is crossed with.
    pub(super) fn slope(&self, term: usize) -> Option<Combination> {
        self.terms[term].factors.is_empty().then(|| self.type_three(term).pop())?
    }

    /// The rows of a term's Type III hypothesis, in the form that SAS prints them.
    ///
    /// They span the estimable functions that involve only this term and those that contain it, and
    /// are orthogonal to the estimable functions of the containing terms alone.
    pub fn type_three(&self, term: usize) -> Vec<Combination> {
        let (own, size) = (&self.terms[term], self.lengths.len());
        let containing: Vec<usize> =
            self.terms.iter().filter(|other| other.contains(own)).flat_map(|other| other.columns.clone()).collect();
        let involved: Vec<usize> = own.columns.clone().chain(containing.iter().copied()).collect();
        // A function of some columns alone is estimable if it is orthogonal to the aliases cut down to them.
        let aliases_within = |columns: &[usize]| {
            let mut mask = DVector::zeros(size);
            columns.iter().for_each(|&column| mask[column] = 1.0);
            let mut basis = Basis::default();
            self.aliases.iter().for_each(|alias| drop(basis.add(alias.component_mul(&mask))));
            basis
        };
        let mut basis = aliases_within(&involved);
        aliases_within(&containing)
            .complete(&containing, size)
            .into_iter()
            .for_each(|function| drop(basis.add(function)));
        let mut rows = basis.complete(&involved, size);
        echelon(&mut rows, &involved);
        rows.iter().map(|row| row.map(|weight| if weight.abs() < 1e-11 { 0.0 } else { weight })).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A 3 x 3 layout without its diagonal, worked on paper. Each row sums to its A weights and to zero
    /// within B, and is orthogonal to the one interaction contrast, (1, -1, -1, 1, 1, -1).
    #[test]
    fn type_three_with_empty_cells_is_orthogonal_to_the_interaction() {
        let cells = [(0, 1), (0, 2), (0, 2), (1, 0), (1, 2), (2, 0), (2, 0), (2, 0), (2, 1)];
        let factors = [cells.map(|cell| cell.0), cells.map(|cell| cell.1)]
            .map(|codes| Predictor::Factor { levels: 3, codes: codes.to_vec() });
        let design = Design::new(factors.to_vec(), &[vec![], vec![0], vec![1], vec![0, 1]], &[], cells.len()).unwrap();
        let thirds: Vec<Vec<f64>> = design
            .type_three(1)
            .iter()
            .map(|row| row.iter().map(|weight| (3e9 * weight).round() / 1e9).collect())
            .collect();
        assert_eq!(thirds[0], [0, 3, 0, -3, 0, 0, 0, 0, 2, 1, 1, 0, -1, -1, -2, 0].map(f64::from));
        assert_eq!(thirds[1], [0, 0, 3, -3, 0, 0, 0, 0, 1, -1, 2, 0, 1, -2, -1, 0].map(f64::from));
        assert_eq!((thirds.len(), design.type_three(3).len()), (2, 1));
        assert!(
            design
                .estimable(&design.mean(&[Setting::Levels(vec![1.0, 0.0, 0.0]), Setting::Average], Weights::Equal))
                .is_none()
        );
    }
}
