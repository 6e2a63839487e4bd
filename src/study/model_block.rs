//! A block that shows the results of a model.

use std::sync::Arc;

use super::block::{Collected, Content, Context};
use super::comparison::{Hypothesis, Reach, confidence};
use super::model::{Fitting, Model, Regression};
use super::pattern::Pattern;
use super::reader::{Keys, Reader};
use super::statistic::Statistic::{self, ChiSquare, Count, Covariance, Df, P, POverall, Squares, Subjects, T};
use super::tree::Node;
use crate::data::Record;
use crate::diagnostic::{Diagnostic, Span};
use crate::text::Text;

#[derive(Debug, Clone)]
pub struct ModelBlock {
    pub model: Arc<Model>,
    pub versus: Vec<(String, Span)>,
    pub lines: Vec<ModelLine>,
    /// Results that go in columns of their own, beside the first row.
    pub columns: Vec<ModelLine>,
    /// Rows that the fit supplies, and the cell of each.
    pub list: Option<(RowList, Arc<Pattern>)>,
    pub at: Vec<At>,
    pub time: Option<f64>,
    pub hypothesis: Hypothesis,
    pub confidence: f64,
    pub collected: Collected,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowList {
    Terms,
    Coefficients,
    Covariance,
    Residuals,
}

#[derive(Debug, Clone)]
pub struct ModelLine {
    pub label: Text,
    pub id: Option<String>,
    pub cell: Arc<Pattern>,
    pub about: About,
    /// In addition to the block's.
    pub at: Vec<At>,
    pub time: Option<f64>,
}

impl ModelLine {
    /// A row of a block's `list`.
    pub fn listed(label: &str, about: About, cell: &Arc<Pattern>) -> ModelLine {
        ModelLine { label: Text::literal(label), id: None, cell: cell.clone(), about, at: Vec::new(), time: None }
    }
}

/// What a line's statistics are of.
#[derive(Debug, Clone)]
pub enum About {
    Arms,
    Term(usize),
    /// A sum of least-squares means.
    Contrast(Vec<Vec<At>>),
    /// A coefficient or a covariance parameter, by its name.
    Coefficient(String),
    Parameter(String),
    Residual(Record),
}

/// Where one variable of the formula is held.
#[derive(Debug, Clone)]
pub struct At {
    pub variable: usize,
    /// The levels of a factor with their weights, or the value of a covariate with a weight of 1.
    pub values: Vec<(String, f64)>,
    pub span: Span,
}

impl Model {
    /// The statistics of a line `about` something.
    pub fn statistics(&self, about: &About) -> Vec<Statistic> {
        let Model::Regression(regression) = self else {
            return [
                Statistic::OF_FOLLOW_UP,
                Statistic::OF_QUARTILES,
                Statistic::OF_TIME,
                &[P, POverall, ChiSquare, Df],
            ]
            .concat();
        };
        let (is_cox, is_plain) =
            (matches!(regression.fitting, Fitting::Cox { .. }), matches!(regression.fitting, Fitting::LeastSquares));
        let when = |applies: bool, statistics: &'static [Statistic]| if applies { statistics } else { &[] };
        let estimate = [Statistic::OF_ESTIMATE, when(is_cox, Statistic::OF_HAZARD_RATIO)].concat();
        match about {
            About::Arms => [
                if is_cox { Statistic::OF_FOLLOW_UP } else { &[Count, Subjects] },
                if is_cox { Statistic::OF_HAZARD_RATIO } else { Statistic::OF_LS_MEAN },
                Statistic::OF_DIFFERENCE,
                &[P, T, Df, POverall],
                Statistic::OF_JOINT_TEST,
                Statistic::OF_LIKELIHOOD,
                when(is_plain, Statistic::OF_LEAST_SQUARES),
                when(matches!(regression.fitting, Fitting::Repeated { .. }), &[Covariance]),
            ]
            .concat(),
            About::Term(_) => {
                [&estimate, Statistic::OF_JOINT_TEST, when(is_plain, &[Squares]), &[Statistic::Kept]].concat()
            }
            About::Contrast(_) | About::Coefficient(_) => estimate,
            About::Parameter(_) => vec![Statistic::Estimate, Statistic::Se],
            About::Residual(_) => when(!is_cox, Statistic::OF_RESIDUAL).to_vec(),
        }
    }
}

impl RowList {
    /// Stands for any row of the list.
    fn about(self) -> About {
        match self {
            RowList::Terms => About::Term(0),
            RowList::Coefficients => About::Coefficient(String::new()),
            RowList::Covariance => About::Parameter(String::new()),
            RowList::Residuals => About::Residual(0),
        }
    }

    fn default_cell(self) -> Arc<Pattern> {
        match self {
            RowList::Terms => Pattern::of(&["", ""], &[P]),
            RowList::Coefficients => Pattern::of(&["", " (", ")"], &[Statistic::Estimate, Statistic::Se]),
            RowList::Covariance => Pattern::of(&["", ""], &[Statistic::Estimate]),
            RowList::Residuals => Pattern::of(&["", ""], &[Statistic::Residual]),
        }
    }
}

impl ModelBlock {
    /// Which arms a cell is about.
    pub fn reach(&self, about: &About, cell: &Pattern) -> Reach {
        let of_one_arm =
            [Statistic::OF_FOLLOW_UP, Statistic::OF_LS_MEAN, Statistic::OF_QUARTILES, Statistic::OF_TIME].concat();
        let is_rank_test = matches!(*self.model, Model::KaplanMeier(_));
        // With no reference, the log-rank test is of all arms. In a regression `p` always needs one.
        let tests_pairs = if is_rank_test {
            !self.versus.is_empty() && cell.shows(&[P, ChiSquare, Df])
        } else {
            cell.shows(&[P, T, Df])
        };
        match about {
            About::Residual(_) => Reach::Within,
            About::Arms
                if tests_pairs || cell.shows(Statistic::OF_DIFFERENCE) || cell.shows(Statistic::OF_HAZARD_RATIO) =>
            {
                Reach::Pairs
            }
            About::Arms if cell.shows(&of_one_arm) => Reach::Within,
            _ => Reach::Overall,
        }
    }

    /// What columns of statistics across the page can take from this block.
    pub fn across_statistics(&self) -> Vec<Statistic> {
        let abouts = self
            .lines
            .iter()
            .map(|line| line.about.clone())
            .chain([self.list.as_ref().map_or(About::Arms, |(list, _)| list.about())]);
        abouts.flat_map(|about| self.model.statistics(&about)).collect()
    }

    /// The fault of a cell that lacks a setting which it needs.
    pub fn unmet(&self, line: &ModelLine, cell: &Pattern) -> Option<Diagnostic> {
        if self.versus.is_empty() && self.reach(&line.about, cell) == Reach::Pairs {
            let fault =
                Diagnostic::error(format!("`{}` compares arms, and the block names no reference", line.label.key()));
            return Some(
                fault.hint("add `versus = \"Placebo\"`; or use `p_overall` for all arms, or `lsmean_p` for each"),
            );
        }
        (cell.shows(Statistic::OF_TIME) && line.time.or(self.time).is_none()).then(|| {
            Diagnostic::error(format!("`{}` needs a time", line.label.key())).hint("add it, as in `time = 90`")
        })
    }

    pub fn read(reader: &Reader, keys: &mut Keys<'_>, context: Context<'_>) -> Option<Content> {
        let model = keys.require("model", "\"ancova\"", |reader, node| {
            let name = reader.string(node)?;
            let found = context.models.iter().find(|(known, _)| *known == name);
            let unknown = || {
                Diagnostic::error(format!("unknown model `{name}`"))
                    .at(&node.span)
                    .suggest(&name, context.models.iter().map(|(name, _)| name))
            };
            found.or_else(|| reader.fail(unknown().hint("models are declared under [models] in the shell")))?.1.clone()
        });
        let Some(model) = model else {
            keys.skip_rest();
            return None;
        };
        let (at, time) = settings(keys, &model);
        let lists = [
            ("terms", RowList::Terms),
            ("coefficients", RowList::Coefficients),
            ("covariance", RowList::Covariance),
            ("residuals", RowList::Residuals),
        ];
        let is_regression = matches!(*model, Model::Regression(_));
        let list = is_regression
            .then(|| keys.read("list", |reader, node| reader.choice(node, "list", &lists)))
            .flatten()
            .map(|list| {
                (
                    list,
                    keys.read("cell", |reader, node| Pattern::read(reader, node, &model.statistics(&list.about())))
                        .unwrap_or_else(|| list.default_cell()),
                )
            });
        let block = ModelBlock {
            versus: keys.list("versus", Reader::reference),
            lines: keys.list("lines", |reader, node| line(reader, node, &model)),
            columns: keys.list("compare", |reader, node| line(reader, node, &model)),
            hypothesis: if is_regression { Hypothesis::read(keys) } else { Hypothesis::default() },
            confidence: keys.read("confidence", confidence).unwrap_or(context.conventions.intervals.confidence),
            collected: Collected::read(keys, context),
            model,
            list,
            at,
            time,
        };
        for line in block.lines.iter().chain(&block.columns) {
            block.hypothesis.check(reader, &line.cell, keys.span());
            block.unmet(line, &line.cell).into_iter().for_each(|fault| reader.report(fault.at(keys.span())));
        }
        Some(Content::Model(block))
    }
}

/// Reads `at` for a regression, or `time` for a survival curve.
fn settings(keys: &mut Keys<'_>, model: &Model) -> (Vec<At>, Option<f64>) {
    match model {
        Model::Regression(regression) => {
            (keys.read("at", |reader, node| at(reader, node, regression)).unwrap_or_default(), None)
        }
        Model::KaplanMeier(_) => (Vec::new(), keys.read("time", Reader::number)),
    }
}

fn at(reader: &Reader, node: &Node, regression: &Regression) -> Option<Vec<At>> {
    let entries = reader.named(node, |name, node| {
        let formula = &regression.formula;
        let unknown = || {
            Diagnostic::error(format!("{name} is not in the formula"))
                .at(&node.span)
                .suggest(name, formula.variables.iter().map(|name| &name.variable))
        };
        let variable = formula.position(&name.to_uppercase()).or_else(|| reader.fail(unknown()))?;
        let values = if node.is_table() {
            reader.named(node, |_, node| reader.number(node))?
        } else {
            vec![(reader.scalar(node)?, 1.0)]
        };
        Some(At { variable, values, span: node.span.clone() })
    })?;
    Some(entries.into_iter().map(|(_, at)| at).collect())
}

fn line(reader: &Reader, node: &Node, model: &Model) -> Option<ModelLine> {
    if !node.is_table() {
        let line = super::pattern::Line::read(reader, node, &model.statistics(&About::Arms))?;
        return Some(ModelLine {
            label: line.label,
            id: None,
            cell: line.cell,
            about: About::Arms,
            at: Vec::new(),
            time: None,
        });
    }
    reader.table(node, |keys| {
        let about = match model {
            Model::Regression(regression) if keys.get("term").is_some() => keys.read("term", |reader, node| {
                reader
                    .ok(regression.formula.find_term(&reader.string(node)?).map_err(|fault| fault.at(&node.span)))
                    .map(About::Term)
            }),
            Model::Regression(regression) if keys.get("contrast").is_some() => {
                Some(About::Contrast(keys.list("contrast", |reader, node| at(reader, node, regression))))
            }
            _ => Some(About::Arms),
        };
        // A Type III test is of the whole term, so it cannot be held anywhere.
        let (at, time) = if matches!(about, Some(About::Term(_))) { (Vec::new(), None) } else { settings(keys, model) };
        let allowed = about.as_ref().map_or_else(Statistic::all, |about| model.statistics(about));
        let (id, cell) = (
            keys.read("id", Reader::string),
            keys.require("cell", "\"{p}\"", |reader, node| Pattern::read(reader, node, &allowed)),
        );
        Some(ModelLine {
            label: keys.require("label", "\"p-value\"", Reader::text)?,
            id,
            cell: cell?,
            about: about?,
            at,
            time,
        })
    })
}
