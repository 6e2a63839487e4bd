//! The numbers of a regression model: LS means, differences, contrasts, tests of terms, and the fit.

use std::cell::Cell as Flag;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::Source;
use super::estimates::Estimates;
use super::fitting::Fitted;
use crate::analysis::arms::{Arms, Target};
use crate::analysis::builder::Builder;
use crate::analysis::columns::{ArmKind, Column, Picker};
use crate::analysis::levels;
use crate::analysis::methods;
use crate::analysis::origin::Origin;
use crate::analysis::remarks::Remark;
use crate::analysis::results::Cell;
use crate::analysis::scope::{Enclosing, Scope};
use crate::data::Record;
use crate::diagnostic::{Diagnostic, Fallible};
use crate::expr::Lookup;
use crate::number;
use crate::stats::model::{Combination, Setting};
use crate::study::{
    About, At, Block, Fitting, Grouping, ModelBlock, ModelLine, Pattern, Reach, Regression, RowList, Rule, Statistic,
    Unit,
};
use crate::text::Text;

/// The model as fitted for one family of columns.
struct Family<'a> {
    fitted: Rc<Fitted>,
    /// The position of the arm among the formula's variables.
    arm: Option<usize>,
    /// The enclosing levels that pick out LS means, each with the variable that it holds.
    slices: Vec<(usize, Enclosing<'a>)>,
    /// The labels of the enclosing levels that divide the data.
    subgroup: String,
    decimals: u8,
    met_empty_cell: Flag<bool>,
}

pub struct Results<'a, 'b> {
    block: &'a Block,
    spec: &'a ModelBlock,
    regression: &'a Regression,
    scope: Scope<'a>,
    arms: &'b Arms<'a>,
    picker: Picker<'a>,
    families: Vec<Family<'a>>,
}

/// The variable of the formula that a grouping holds, if it picks out LS means and does not divide the data.
///
/// That is so for the visit, the arm, and a variable that is crossed with the arm.
fn sliced(regression: &Regression, arm: Option<usize>, grouping: &Grouping) -> Option<usize> {
    let (formula, own) = (&regression.formula, &grouping.variable.as_ref()?.variable);
    // AVISITN stands for AVISIT, and the other way round.
    let position = [own.clone(), format!("{own}N"), own.strip_suffix('N').unwrap_or(own).to_owned()]
        .iter()
        .find_map(|name| formula.position(name))?;
    let is_visit = matches!(&regression.fitting, Fitting::Repeated { visit, .. } if visit.names().any(|name| name.variable == formula.variables[position].variable));
    let with_arm =
        arm.is_some_and(|arm| formula.terms.iter().any(|term| term.contains(&arm) && term.contains(&position)));
    (is_visit || with_arm || grouping.is_arm).then_some(position)
}

impl<'a> Family<'a> {
    fn new(
        builder: &Builder<'a, '_>,
        column: &Column<'a>,
        block: &Block,
        spec: &ModelBlock,
        regression: &Regression,
        scope: &Scope<'a>,
    ) -> Fallible<Family<'a>> {
        let (view, formula) = (scope.view, &regression.formula);
        let group = column.set.group.as_ref().map(|group| &group.grouping);
        let arm = regression
            .arm
            .as_ref()
            .or(group.and_then(|group| group.variable.as_ref()))
            .and_then(|name| formula.position(&name.variable));
        let (mut slices, mut dividing) = (Vec::new(), Vec::new());
        for enclosing in scope.levels().chain(&column.branches) {
            match sliced(regression, arm, enclosing.0) {
                Some(variable) => slices.push((variable, enclosing.clone())),
                None => dividing.push(enclosing),
            }
        }
        let whole = scope.within_only(&dividing)?.filtered(&column.set.filter)?;
        let whole = whole
            .with_records(whole.records.iter().copied().filter(|&record| column.population.has(view.subject(record))));
        match &regression.fitting {
            Fitting::Repeated { visit, .. } => {
                let visits = levels::split(visit, view, &whole.records, &block.conventions)?.parts;
                visits.iter().try_for_each(|visit| {
                    builder.one_each(view, &format!("visit `{}`", visit.level.label.key()), &visit.records)
                })?;
            }
            _ if regression.unit == Unit::Subject => {
                builder.one_each(view, &format!("model `{}`", regression.name), &whole.records)?
            }
            _ => {}
        }
        let fitted = builder.fits.get(
            regression,
            group.filter(|_| regression.arm.is_none() && arm.is_some()),
            &whole,
            &block.conventions,
        )?;
        if let Some((_, (grouping, ..))) = slices.iter().find(|(variable, _)| fitted.factors[*variable].is_none()) {
            let fault = Diagnostic::error(
                "this variable is crossed with the arm as a number, so its levels pick out no LS mean",
            )
            .at(&grouping.span);
            return Err(fault.hint("name it in the model's `factors`, or hold it at a value with `at`"));
        }
        let decimals = builder.precision.decimals(
            &spec.collected,
            view.number(&formula.response)?,
            view,
            whole.records.iter().copied(),
        )?;
        let subgroup = dividing
            .iter()
            .map(|(.., label)| label)
            .chain(&column.set.label)
            .map(Text::key)
            .collect::<Vec<_>>()
            .join(", ");
        Ok(Family { fitted, arm, slices, subgroup, decimals, met_empty_cell: Flag::new(false) })
    }
}

/// Where LS means are taken, and the records that are there.
struct Place {
    /// `None` if a level that it names has no records.
    settings: Option<Vec<Setting>>,
    records: Vec<Record>,
}

impl<'a, 'b> Results<'a, 'b> {
    pub fn new(
        builder: &Builder<'a, 'b>,
        block: &'a Block,
        spec: &'a ModelBlock,
        regression: &'a Regression,
        scope: &Scope<'a>,
    ) -> Fallible<Self> {
        let arms = builder.arms;
        let families = arms
            .families
            .iter()
            .map(|members| Family::new(builder, &arms.columns[members[0]], block, spec, regression, scope));
        Ok(Results {
            block,
            spec,
            regression,
            scope: scope.clone(),
            arms,
            picker: Picker::new(&arms.columns, scope)?,
            families: families.collect::<Fallible<_>>()?,
        })
    }

    /// The place that the enclosing levels give, and then each of `held` in turn.
    fn place(&self, family: &Family<'a>, held: &[&[At]]) -> Fallible<Place> {
        let (fitted, view) = (&family.fitted, self.scope.view);
        let mut settings = vec![Some(Setting::Average); fitted.factors.len()];
        for (variable, (grouping, level, _)) in
            family.slices.iter().filter(|(_, (_, level, _))| !matches!(level.rule, Rule::All))
        {
            let (test, Some(factor)) = (grouping.test(level, &view)?, &fitted.factors[*variable]) else {
                continue;
            };
            let codes: BTreeSet<usize> =
                fitted.records.iter().filter(|&&record| test(record)).map(|record| factor.codes[record]).collect();
            let weights = (0..factor.levels.len()).map(|code| f64::from(codes.contains(&code)) / codes.len() as f64);
            settings[*variable] = (!codes.is_empty()).then(|| Setting::Levels(weights.collect()));
        }
        for at in held.iter().copied().flatten() {
            settings[at.variable] = self.setting(fitted, at)?;
        }
        let settings: Option<Vec<Setting>> = settings.into_iter().collect();
        let is_there = |record: &Record| {
            settings.as_ref().is_some_and(|settings| {
                settings.iter().zip(&fitted.factors).all(|pair| {
                    if let (Setting::Levels(weights), Some(factor)) = pair {
                        weights[factor.codes[record]] != 0.0
                    } else {
                        true
                    }
                })
            })
        };
        Ok(Place { records: fitted.records.iter().copied().filter(is_there).collect(), settings })
    }

    fn setting(&self, fitted: &Fitted, at: &At) -> Fallible<Option<Setting>> {
        let (view, name) = (self.scope.view, &self.regression.formula.variables[at.variable]);
        let Some(factor) = &fitted.factors[at.variable] else {
            let value = if let [(value, 1.0)] = &at.values[..] { number::parse(value) } else { None };
            let fault = || {
                Diagnostic::error(format!("{} is a covariate, and is held at one number", name.variable))
                    .at(&at.span)
                    .hint("to weight its values, name it in `factors`")
            };
            return Ok(Some(Setting::Value(value.ok_or_else(fault)?)));
        };
        let mut weights = Some(vec![0.0; factor.levels.len()]);
        for (level, weight) in &at.values {
            if let Some(code) = factor.levels.iter().position(|known| known.is_called(level)) {
                weights.iter_mut().for_each(|weights| weights[code] += weight);
                continue;
            }
            // A level that only this subgroup lacks is not estimable. One that no record has is a slip.
            let variable = view.variable(name)?;
            let is_declared = fitted.known[at.variable].iter().any(|known| known.is_called(level));
            if !is_declared && (0..view.dataset().records as Record).all(|record| variable.spelled(record) != **level) {
                return Err(Diagnostic::error(format!("{} has no level `{level}`", name.variable))
                    .at(&at.span)
                    .suggest(level, factor.levels.iter().map(|level| level.label.key())));
            }
            weights = None;
        }
        Ok(weights.map(Setting::Levels))
    }

    /// The LS mean of one column at a place. `None` if the arm or the place has no records.
    fn mean(&self, family: &Family<'a>, place: &Place, arm: usize) -> Fallible<Option<Combination>> {
        let (column, fitted) = (&self.arms.columns[arm], &family.fitted);
        let (Ok((design, _)), Some(mut settings)) = (&fitted.outcome, place.settings.clone()) else { return Ok(None) };
        if let Some((variable, factor)) = family
            .arm
            .filter(|_| column.kind == ArmKind::Level)
            .and_then(|variable| Some((variable, fitted.factors[variable].as_ref()?)))
        {
            let codes: BTreeSet<usize> =
                self.picker.pick(arm, &fitted.records).iter().map(|record| factor.codes[record]).collect();
            if codes.len() > 1 {
                let name = &self.regression.formula.variables[variable];
                let fault = Diagnostic::error(format!(
                    "the column `{}` holds several levels of {}",
                    column.label.key(),
                    name.variable
                ))
                .at(&name.span);
                return Err(fault.hint("use the variable of the columns' group as the arm in the formula"));
            }
            let Some(&own) = codes.first() else { return Ok(None) };
            settings[variable] = Setting::Levels((0..factor.levels.len()).map(|code| f64::from(code == own)).collect());
        }
        Ok(Some(design.mean(&settings, self.regression.weights)))
    }

    /// The rows that the block's `list` asks for.
    pub fn listed_lines(&self) -> Vec<ModelLine> {
        let Some((list, cell)) = &self.spec.list else { return Vec::new() };
        let (formula, view) = (&self.regression.formula, self.scope.view);
        let mut rows: Vec<(String, About)> = Vec::new();
        for family in &self.families {
            let estimates = Estimates { fitted: &family.fitted, formula };
            let found: Vec<(String, About)> = match list {
                RowList::Terms => (0..formula.terms.len())
                    .filter(|&term| !formula.terms[term].is_empty())
                    .map(|term| (formula.term_name(term), About::Term(term)))
                    .collect(),
                RowList::Coefficients => estimates
                    .coefficients(self.regression)
                    .into_iter()
                    .map(|(name, _)| (name.clone(), About::Coefficient(name)))
                    .collect(),
                RowList::Covariance => estimates
                    .parameters()
                    .iter()
                    .map(|(name, _)| (name.clone(), About::Parameter(name.clone())))
                    .collect(),
                RowList::Residuals => {
                    let visit = if let Fitting::Repeated { visit, .. } = &self.regression.fitting {
                        visit.variable.as_ref().and_then(|name| view.variable(name).ok())
                    } else {
                        None
                    };
                    let label = |record: Record| {
                        visit.map_or_else(
                            || view.subject_id(record).to_owned(),
                            |visit| format!("{}, {}", view.subject_id(record), visit.spelled(record)),
                        )
                    };
                    self.place(family, &[])
                        .iter()
                        .flat_map(|place| &place.records)
                        .map(|&record| (label(record), About::Residual(record)))
                        .collect()
                }
            };
            let known: BTreeSet<String> = rows.iter().map(|(label, _)| label.clone()).collect();
            rows.extend(found.into_iter().filter(|(label, _)| !known.contains(label)));
        }
        rows.into_iter().map(|(label, about)| ModelLine::listed(&label, about, cell)).collect()
    }

    /// What a reader of the page must be told about the fits.
    pub fn remarks(&self) -> Vec<Remark> {
        let (mut remarks, mark) = (Vec::new(), self.block.conventions.not_estimable.plain());
        for family in &self.families {
            let fitted = &family.fitted;
            let mut add = |text: String| {
                remarks.push(Remark { model: self.regression.name.clone(), subgroup: family.subgroup.clone(), text })
            };
            match (&fitted.outcome, fitted.structure, &self.regression.fitting) {
                (Err(failure), ..) => {
                    add(format!("{mark}: the model could not be fitted, since {}.", failure.reason()))
                }
                (_, Some((used, Some(failure))), Fitting::Repeated { structures, by_aic, .. }) => {
                    let (first, why) =
                        (structures[0].described(), if *by_aic { ", which had the lowest AIC" } else { "" });
                    add(format!(
                        "The model could not be fitted with {first} covariance, since {}. It uses {} covariance{why}.",
                        failure.reason(),
                        used.described()
                    ));
                }
                (Ok((_, fit)), _, Fitting::RandomIntercept { .. }) if fit.parameters[0].1.value == 0.0 => {
                    add("The variance of the random intercept was estimated as zero.".into())
                }
                (Ok((_, fit)), _, Fitting::Repeated { .. }) if fit.parameters.len() == 1 => {
                    add("The model has data from one visit only.".into())
                }
                _ => {}
            }
            if family.met_empty_cell.get() {
                add(format!("{mark}: not estimable from the model, as when a combination of its levels has no data."));
            }
        }
        remarks
    }
}

impl Source for Results<'_, '_> {
    fn cell(&self, line: &ModelLine, pattern: &Arc<Pattern>, target: Target) -> Fallible<Option<Cell>> {
        let (family, formula, view) = (&self.families[target.family], &self.regression.formula, self.scope.view);
        let (column, proper) = (&self.arms.columns[target.arm], self.arms.proper(target.family));
        let estimates = Estimates { fitted: &family.fitted, formula };
        let place = self.place(family, &[&self.spec.at, &line.at])?;
        let mut values = estimates.of_fit();
        match &line.about {
            About::Arms => {
                let of_means = [Statistic::OF_LS_MEAN, Statistic::OF_JOINT_TEST, &[Statistic::POverall]].concat();
                if pattern.shows(&of_means) || self.spec.reach(&line.about, pattern) == Reach::Pairs {
                    if family.arm.is_none() && proper.len() > 1 {
                        let arm = column
                            .set
                            .group
                            .iter()
                            .flat_map(|group| &group.grouping.variable)
                            .map(|name| name.variable.as_str())
                            .collect::<String>();
                        let fault =
                            Diagnostic::error(format!("the columns are arms, and the formula has no term for {arm}"))
                                .at(&formula.response.span);
                        return Err(fault.hint("add it, or name the variable that stands for it with `arm`; to fit each arm apart, use `columns.by` and no `group`"));
                    }
                    if !proper.is_empty() && column.kind != ArmKind::Level {
                        return Ok(None);
                    }
                    let own = self.mean(family, &place, target.arm)?;
                    let reference =
                        target.reference.map(|reference| self.mean(family, &place, reference)).transpose()?;
                    let all = proper.iter().map(|&arm| self.mean(family, &place, arm)).collect::<Fallible<Vec<_>>>()?;
                    values.set_means(&estimates, own, reference, all.into_iter().flatten().collect(), pattern);
                }
                let records = self.picker.pick(target.arm, &place.records);
                values.set_counts(
                    &estimates,
                    &records,
                    view.count_subjects(&records),
                    column.subjects.and(&self.scope.subgroup).count(),
                );
            }
            About::Term(term) => values.set_term(&estimates, *term),
            About::Contrast(parts) => {
                let places = parts
                    .iter()
                    .map(|part| self.place(family, &[&self.spec.at, &line.at, part]))
                    .collect::<Fallible<Vec<_>>>()?;
                values.set_contrast(
                    &estimates,
                    places.into_iter().map(|place| place.settings).collect(),
                    self.regression,
                );
            }
            About::Coefficient(name) => {
                values.estimate = estimates
                    .coefficients(self.regression)
                    .into_iter()
                    .find(|(known, _)| known == name)
                    .map(|(_, estimate)| estimate)
            }
            About::Parameter(name) => {
                values.estimate =
                    estimates.parameters().iter().find(|(known, _)| known == name).map(|(_, value)| *value)
            }
            About::Residual(record) if !self.picker.takes(target.arm, *record) => return Ok(None),
            About::Residual(record) => {
                values.residual = estimates.residual(*record);
                values.normal_score =
                    pattern.shows(&[Statistic::NormalScore]).then(|| estimates.normal_score(*record)).flatten();
            }
        }
        let origin = view.trace(|| {
            let method = methods::regression(
                self.regression,
                self.spec,
                family.fitted.structure.as_ref().map(|(used, _)| *used),
            );
            let arms: Vec<_> =
                [target.arm].into_iter().chain(target.reference).map(|arm| &self.arms.columns[arm]).collect();
            Origin::new(&self.scope, &arms, method, &family.fitted.records, view.variable(&formula.response).ok())
        });
        let cell =
            Cell::new(pattern, &formula.response.variable, Some(family.decimals), self.block, origin, |statistic| {
                values.value(statistic, self.spec)
            });
        let of_estimates = [
            Statistic::OF_LS_MEAN,
            Statistic::OF_DIFFERENCE,
            Statistic::OF_HAZARD_RATIO,
            Statistic::OF_JOINT_TEST,
            &[Statistic::P, Statistic::POverall],
        ]
        .concat();
        let is_wanting = (pattern.shows(&of_estimates) || matches!(line.about, About::Contrast(_)))
            && cell.values.iter().all(Option::is_none);
        family.met_empty_cell.set(family.met_empty_cell.get() || (is_wanting && family.fitted.outcome.is_ok()));
        Ok(Some(cell))
    }
}
