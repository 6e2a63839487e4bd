//! The records and subjects that a block works on, narrowed step by step from the population.

use std::rc::Rc;

use super::frames::View;
use super::levels::{self, Part, Split};
use super::origin;
use crate::data::Record;
use crate::diagnostic::{Diagnostic, Fallible};
use crate::expr::{Condition, Lookup, Name, Predicate};
use crate::study::{Conventions, Grouping, Level, Rule, Shell};
use crate::text::Text;

/// A set of subjects, by their records in the subject dataset.
#[derive(Debug, Clone)]
pub struct Subjects(Rc<[bool]>);

impl Subjects {
    pub fn all(view: View<'_>) -> Subjects {
        Subjects(vec![true; view.subject_count()].into())
    }

    /// The subjects who have one of `records`.
    pub fn of(view: View<'_>, records: impl IntoIterator<Item = Record>) -> Subjects {
        let mut members = vec![false; view.subject_count()];
        records.into_iter().for_each(|record| members[view.subject(record) as usize] = true);
        Subjects(members.into())
    }

    pub fn has(&self, subject: Record) -> bool {
        self.0.get(subject as usize).copied().unwrap_or(false)
    }

    pub fn iter(&self) -> impl Iterator<Item = Record> {
        (0..self.0.len() as Record).filter(|&subject| self.has(subject))
    }

    pub fn count(&self) -> usize {
        self.iter().count()
    }

    pub fn keep(&self, test: impl Fn(Record) -> bool) -> Subjects {
        Subjects(self.0.iter().zip(0..).map(|(&member, subject)| member && test(subject)).collect())
    }

    pub fn and(&self, other: &Subjects) -> Subjects {
        self.keep(|subject| other.has(subject))
    }

    /// Those who meet `conditions` in the subject dataset.
    pub fn meeting(&self, conditions: &[Condition], view: View<'_>) -> Fallible<Subjects> {
        Ok(if conditions.is_empty() { self.clone() } else { self.keep(all_of(conditions, view.of_subjects())?) })
    }

    /// Their records in the dataset of `view`.
    pub fn records(&self, view: View<'_>) -> Vec<Record> {
        (0..view.dataset().records as Record).filter(|&record| self.has(view.subject(record))).collect()
    }
}

pub fn all_of<'a>(conditions: &[Condition], view: View<'a>) -> Fallible<Predicate<'a>> {
    let tests: Vec<Predicate<'a>> =
        conditions.iter().map(|condition| condition.bind(&view)).collect::<Fallible<_>>()?;
    Ok(Box::new(move |record| tests.iter().all(|test| test(record))))
}

#[derive(Clone)]
pub struct Scope<'a> {
    pub view: View<'a>,
    pub records: Rc<[Record]>,
    /// The population, narrowed by the enclosing subgroups of subjects.
    pub subgroup: Subjects,
    /// The subjects who pass the enclosing conditions on the subject dataset.
    admitted: Subjects,
    /// The records of this dataset before any of the steps.
    base: Rc<[Record]>,
    steps: Vec<Step<'a>>,
}

/// A level that a block stands under, with its grouping and its printed label.
pub type Enclosing<'a> = (&'a Grouping, Level, Text);

/// One narrowing of a scope.
#[derive(Clone)]
enum Step<'a> {
    Filter(&'a [Condition]),
    Subgroup(&'a [Condition]),
    /// One that the records already reflect, in words.
    Done(Rc<str>),
    Level {
        enclosing: Rc<Enclosing<'a>>,
        of_subjects: bool,
    },
}

/// One level of a grouping within a scope.
pub struct Branch<'a> {
    /// With the grouping's prefix.
    pub label: Text,
    pub level: Level,
    /// Whether the level is a set of subjects, and so has a count of its own.
    pub of_subjects: bool,
    pub scope: Scope<'a>,
}

impl<'a> Scope<'a> {
    /// The shell's `page_by` groups over `population`, each with its labels.
    pub fn pages(shell: &'a Shell, view: View<'a>, population: Subjects) -> Fallible<Vec<(Vec<Text>, Scope<'a>)>> {
        let records: Rc<[Record]> = population.records(view).into();
        let whole = Scope {
            view,
            base: records.clone(),
            records,
            subgroup: population.clone(),
            admitted: population,
            steps: Vec::new(),
        };
        let whole = whole.filtered(&shell.filter)?;
        let mut pages = vec![(Vec::new(), whole.clone())];
        for grouping in &shell.page_by {
            let mut finer = Vec::new();
            for (labels, scope) in pages {
                let branches = scope.branches(grouping, &shell.conventions, false)?;
                finer.extend(
                    branches.into_iter().map(|branch| ([labels.clone(), vec![branch.label]].concat(), branch.scope)),
                );
            }
            pages = finer;
        }
        // With no groups there is still a page, to say that there are no data.
        Ok(if pages.is_empty() { vec![(Vec::new(), whole)] } else { pages })
    }

    pub fn with_records(&self, records: impl IntoIterator<Item = Record>) -> Scope<'a> {
        Scope { records: records.into_iter().collect(), ..self.clone() }
    }

    fn keep(&self, test: impl Fn(Record) -> bool) -> Scope<'a> {
        self.with_records(self.records.iter().copied().filter(|&record| test(record)))
    }

    pub fn filtered(&self, conditions: &'a [Condition]) -> Fallible<Scope<'a>> {
        let mut scope = if conditions.is_empty() { self.clone() } else { self.keep(all_of(conditions, self.view)?) };
        scope.steps.push(Step::Filter(conditions));
        Ok(scope)
    }

    pub fn in_subgroup(&self, conditions: &'a [Condition]) -> Fallible<Scope<'a>> {
        if conditions.is_empty() {
            return Ok(self.clone());
        }
        let subgroup = self.subgroup.meeting(conditions, self.view)?;
        let mut scope =
            Scope { subgroup: subgroup.clone(), ..self.keep(|record| subgroup.has(self.view.subject(record))) };
        scope.steps.push(Step::Subgroup(conditions));
        Ok(scope)
    }

    /// These records and no others, even if enclosing levels are later set aside.
    pub fn settled(&self, records: impl IntoIterator<Item = Record>, how: &str) -> Scope<'a> {
        let mut scope = self.with_records(records);
        scope.steps.push(Step::Done(how.into()));
        Scope { base: scope.records.clone(), ..scope }
    }

    /// Each narrowing, as a condition.
    pub fn described(&self) -> Vec<String> {
        Scope::describe(self.steps.iter())
    }

    /// Those of them that narrow the subgroup of subjects.
    pub fn described_subgroup(&self) -> Vec<String> {
        Scope::describe(
            self.steps.iter().filter(|step| matches!(step, Step::Subgroup(_) | Step::Level { of_subjects: true, .. })),
        )
    }

    fn describe<'s>(steps: impl Iterator<Item = &'s Step<'s>>) -> Vec<String> {
        let describe = |step: &Step<'_>| match step {
            Step::Filter(conditions) | Step::Subgroup(conditions) => origin::conditions(conditions).collect(),
            Step::Done(how) => vec![how.to_string()],
            Step::Level { enclosing, .. } => Vec::from_iter(origin::level(enclosing.0, &enclosing.1)),
        };
        steps.flat_map(describe).collect()
    }

    /// A variable of a `where` that is about subjects alone, and so leaves some with no record.
    pub fn subject_filter(&self) -> Option<&'a Name> {
        let filters =
            self.steps.iter().flat_map(|step| if let Step::Filter(conditions) = step { *conditions } else { &[] });
        let mut of_subjects =
            filters.filter(|own| own.names().iter().all(|name| self.view.of_subjects().own(name).is_some()));
        // The datasets of a mock have no subjects, and every variable.
        of_subjects.find_map(|own| own.names().first()).filter(|_| self.view.subject_count() > 0)
    }

    /// The enclosing levels, outermost first.
    pub fn levels(&self) -> impl Iterator<Item = &Enclosing<'a>> {
        self.steps
            .iter()
            .filter_map(|step| if let Step::Level { enclosing, .. } = step { Some(&**enclosing) } else { None })
    }

    /// The records that pass the scope's conditions, within `levels` in place of its own.
    pub fn within_only(&self, levels: &[&Enclosing<'a>]) -> Fallible<Scope<'a>> {
        let view = self.view;
        let mut tests =
            levels.iter().map(|(grouping, level, _)| grouping.test(level, &view)).collect::<Fallible<Vec<_>>>()?;
        for step in &self.steps {
            match step {
                Step::Filter(conditions) => tests.push(all_of(conditions, view)?),
                Step::Subgroup(conditions) => {
                    let test = all_of(conditions, view.of_subjects())?;
                    tests.push(Box::new(move |record| test(view.subject(record))));
                }
                Step::Level { .. } | Step::Done(_) => {}
            }
        }
        Ok(self.with_records(self.base.iter().copied().filter(|&record| tests.iter().all(|test| test(record)))))
    }

    /// The same subjects and levels in another dataset.
    ///
    /// Conditions on the subject dataset carry over. Those on any other dataset do not.
    pub fn in_dataset(&self, name: &str) -> Fallible<Scope<'a>> {
        if name == self.view.dataset().name {
            return Ok(self.clone());
        }
        let view = self.view.other(name)?;
        let admitted = if self.view.is_subjects() {
            Subjects::of(self.view, self.records.iter().copied())
        } else {
            self.admitted.clone()
        };
        let mut records = admitted.and(&self.subgroup).records(view);
        let carry = |step: &Step<'a>| match step {
            Step::Filter(conditions) if self.view.is_subjects() => {
                origin::conditions(conditions).map(|text| Step::Done(text.into())).collect()
            }
            Step::Filter(_) => Vec::new(),
            other => vec![other.clone()],
        };
        let steps: Vec<Step<'a>> = self.steps.iter().flat_map(carry).collect();
        for step in steps.iter().filter(|_| !view.is_subjects()) {
            if let Step::Level { enclosing, of_subjects: false } = step {
                let (grouping, level, _) = &**enclosing;
                let test = grouping.test(level, &view)?;
                records.retain(|&record| test(record));
            }
        }
        Ok(Scope {
            view,
            records: records.into(),
            base: admitted.records(view).into(),
            admitted,
            steps,
            ..self.clone()
        })
    }

    /// A scope for each level, then for missing values if there are any, then for the total.
    ///
    /// With `every_subgroup`, undeclared levels come from the subjects, so that one with no records shows too.
    pub fn branches(
        &self,
        grouping: &'a Grouping,
        conventions: &Conventions,
        every_subgroup: bool,
    ) -> Fallible<Vec<Branch<'a>>> {
        let of_subjects = self.divides_subjects(grouping)?;
        let filters_on = |name: &Name| {
            let filters =
                self.steps.iter().flat_map(|step| if let Step::Filter(conditions) = step { *conditions } else { &[] });
            filters.flat_map(Condition::names).any(|other| other.variable == name.variable)
        };
        let from_subjects = every_subgroup
            && of_subjects
            && grouping.levels.is_empty()
            && !self.view.is_subjects()
            && !grouping.names().any(filters_on);
        let split = if from_subjects {
            self.split_subjects(grouping, conventions)?
        } else {
            levels::split(grouping, self.view, &self.records, conventions)?
        };
        let extra = |label: &Text, rule: Rule, records: Vec<Record>| Part {
            level: Level { label: label.clone(), rule, id: None, span: grouping.span.clone() },
            records,
        };
        let mut parts = split.parts;
        parts.extend(
            Some(split.missing)
                .filter(|records| !records.is_empty())
                .map(|records| extra(&conventions.missing_label, Rule::Missing, records)),
        );
        parts.extend(grouping.total.iter().map(|label| extra(label, Rule::All, self.records.to_vec())));
        let mut branches = Vec::new();
        for Part { level, records } in parts {
            let mut scope = self.with_records(records);
            if of_subjects {
                scope.subgroup = self.subgroup.keep(grouping.test(&level, &self.view.of_subjects())?);
            }
            // A subgroup whose subjects have no events is not empty: its zeros are results.
            let empty = if of_subjects && !self.view.is_subjects() {
                scope.subgroup.count() == 0
            } else {
                scope.records.is_empty()
            };
            if !(empty && conventions.hides_empty_levels()) {
                let label = grouping
                    .prefix
                    .as_ref()
                    .map_or_else(|| level.label.clone(), |prefix| prefix.joined(": ", &level.label));
                scope
                    .steps
                    .push(Step::Level { enclosing: Rc::new((grouping, level.clone(), label.clone())), of_subjects });
                branches.push(Branch { label, level, of_subjects, scope });
            }
        }
        Ok(branches)
    }

    /// The records, by the levels that the subjects of the scope have.
    fn split_subjects(&self, grouping: &Grouping, conventions: &Conventions) -> Fallible<Split> {
        let subjects = self.view.of_subjects();
        let Split { parts, missing } =
            levels::split(grouping, subjects, &self.admitted.and(&self.subgroup).records(subjects), conventions)?;
        let records_of = |members: Vec<Record>| {
            let members = Subjects::of(subjects, members);
            self.records.iter().copied().filter(|&record| members.has(self.view.subject(record))).collect()
        };
        Ok(Split {
            parts: parts.into_iter().map(|part| Part { records: records_of(part.records), ..part }).collect(),
            missing: records_of(missing),
        })
    }

    /// Whether the grouping's variables belong to subjects.
    ///
    /// ADaM copies such variables into other datasets. A copy that disagrees would put a record in
    /// one group and its subject in another group's denominator, so that is an error.
    fn divides_subjects(&self, grouping: &Grouping) -> Fallible<bool> {
        let subjects = self.view.of_subjects();
        let Some(originals) = grouping.names().map(|name| subjects.own(name)).collect::<Option<Vec<_>>>() else {
            return Ok(false);
        };
        for (name, original) in grouping.names().zip(originals).filter(|_| !self.view.is_subjects()) {
            let copy = self.view.variable(name)?;
            let differs = |record: &Record| {
                copy.through.is_none() && copy.spelled(*record) != original.spelled(self.view.subject(*record))
            };
            let odd: Vec<Record> = self.records.iter().copied().filter(differs).collect();
            if !odd.is_empty() {
                let (variable, here, there) = (&name.variable, &self.view.dataset().name, &subjects.dataset().name);
                return Err(Diagnostic::error(format!(
                    "{variable} differs between {here} and {there}, for subjects {}",
                    self.view.some_subjects(&odd)
                ))
                .at(&name.span)
                .hint(format!("say which one you mean: {there}.{variable} or {here}.{variable}")));
            }
        }
        Ok(true)
    }
}
