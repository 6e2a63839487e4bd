//! The `compare` key of a descriptive block: a test, or limits for a difference or a ratio.

use std::sync::Arc;

use super::block::{Content, Unit};
use super::conventions::Conventions;
use super::pattern::Pattern;
use super::reader::{Keys, Reader};
use super::statistic::Statistic;
use super::tree::Node;
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Name;
use crate::stats::{Alternative, Cmh, DifferenceInterval, Interval, ProportionInterval, RankMethod, RatioInterval};
use crate::text::Text;

/// How confidence limits are found.
#[derive(Debug, Clone, Copy)]
pub struct Intervals {
    /// Between 0 and 1.
    pub confidence: f64,
    pub proportion: ProportionInterval,
    pub difference: DifferenceInterval,
    pub ratio: RatioInterval,
}

impl Default for Intervals {
    fn default() -> Self {
        Intervals {
            confidence: 0.95,
            proportion: ProportionInterval::ClopperPearson,
            difference: DifferenceInterval::Wald { continuity: false },
            ratio: RatioInterval::Wald,
        }
    }
}

pub fn confidence(reader: &Reader, node: &Node) -> Option<f64> {
    Some(reader.number_in(node, 50.0..=99.9999)? / 100.0)
}

/// 1 if higher is better, and else -1.
pub fn direction(reader: &Reader, node: &Node) -> Option<f64> {
    reader.choice(node, "direction", &[("higher", 1.0), ("lower", -1.0)])
}

impl Intervals {
    pub fn changed(mut self, keys: &mut Keys<'_>) -> Intervals {
        use {DifferenceInterval as D, ProportionInterval as P, RatioInterval as R};
        keys.set("confidence", &mut self.confidence, confidence);
        keys.set("proportion_interval", &mut self.proportion, |reader, node| {
            let methods = [
                ("clopper-pearson", P::ClopperPearson),
                ("wilson", P::Wilson { continuity: false }),
                ("wilson-corrected", P::Wilson { continuity: true }),
                ("wald", P::Wald { continuity: false }),
                ("wald-corrected", P::Wald { continuity: true }),
            ];
            reader.choice(node, "interval", &methods)
        });
        keys.set("difference_interval", &mut self.difference, |reader, node| {
            let methods = [
                ("wald", D::Wald { continuity: false }),
                ("wald-corrected", D::Wald { continuity: true }),
                ("newcombe", D::Newcombe { continuity: false }),
                ("newcombe-corrected", D::Newcombe { continuity: true }),
                ("miettinen-nurminen", D::MiettinenNurminen),
                ("boschloo", D::Boschloo),
            ];
            reader.choice(node, "interval", &methods)
        });
        keys.set("ratio_interval", &mut self.ratio, |reader, node| {
            reader.choice(
                node,
                "interval",
                &[
                    ("wald", R::Wald),
                    ("score", R::Score),
                    ("exact", R::Exact { mid_p: false }),
                    ("mid-p", R::Exact { mid_p: true }),
                ],
            )
        });
        self
    }
}

/// What an estimate is tested against.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hypothesis {
    /// Zero if none is given.
    pub null: Option<f64>,
    pub alternative: Alternative,
    margin: Option<f64>,
    higher_is_better: Option<bool>,
}

impl Hypothesis {
    pub fn read(keys: &mut Keys<'_>) -> Hypothesis {
        let sides =
            [("two-sided", Alternative::TwoSided), ("greater", Alternative::Greater), ("less", Alternative::Less)];
        Hypothesis {
            null: keys.read("null", Reader::number),
            alternative: keys
                .read("alternative", |reader, node| reader.choice(node, "alternative", &sides))
                .unwrap_or_default(),
            margin: keys.read("margin", |reader, node| {
                reader
                    .number(node)
                    .filter(|margin| *margin > 0.0)
                    .or_else(|| reader.fail(node.mismatch("a margin above zero")))
            }),
            higher_is_better: keys.read("better", direction).map(|sign| sign > 0.0),
        }
    }

    /// A conclusion has no safe default direction.
    pub fn check(&self, reader: &Reader, cell: &Pattern, span: &Span) {
        if self.higher_is_better.is_none() && cell.shows(&[Statistic::Conclusion]) {
            reader.report(
                Diagnostic::error("a conclusion needs to know which way is better")
                    .at(span)
                    .hint("add `better = \"higher\"` or `better = \"lower\"`, and a `margin` for non-inferiority"),
            );
        }
    }

    /// 2 if the limits lie wholly on the better side of zero, 1 if of the margin, and else 0.
    pub fn conclude(&self, difference: Interval) -> Option<f64> {
        let least_benefit = Some(if self.higher_is_better? { difference.lower } else { -difference.upper })
            .filter(|limit| !limit.is_nan())?;
        Some(if least_benefit > 0.0 {
            2.0
        } else {
            f64::from(self.margin.is_some_and(|margin| least_benefit > -margin))
        })
    }
}

/// Which arms one result is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Each on its own.
    Within,
    /// Each against a reference.
    Pairs,
    /// All together.
    Overall,
}

/// The label of a row or column of results, and the arms that they are about.
#[derive(Debug, Clone, Copy)]
pub struct Placement<'a> {
    pub label: &'a Text,
    pub reach: Reach,
    pub versus: &'a [(String, Span)],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    OneSampleT,
    SignedRank,
    TwoSampleT { pooled: bool },
    Wilcoxon(RankMethod),
    Anova,
    KruskalWallis { exact: bool },
    ChiSquare,
    LikelihoodRatio,
    Fisher,
    Boschloo,
    Cmh(Cmh),
}

const OF_NUMBERS: [(&str, Method); 11] = [
    ("t", Method::TwoSampleT { pooled: true }),
    ("welch", Method::TwoSampleT { pooled: false }),
    ("one-sample-t", Method::OneSampleT),
    ("paired-t", Method::OneSampleT),
    ("anova", Method::Anova),
    ("wilcoxon", Method::Wilcoxon(RankMethod::Normal)),
    ("wilcoxon-t", Method::Wilcoxon(RankMethod::T)),
    ("wilcoxon-exact", Method::Wilcoxon(RankMethod::Exact)),
    ("signed-rank", Method::SignedRank),
    ("kruskal-wallis", Method::KruskalWallis { exact: false }),
    ("kruskal-wallis-exact", Method::KruskalWallis { exact: true }),
];

const OF_COUNTS: [(&str, Method); 7] = [
    ("chi-square", Method::ChiSquare),
    ("likelihood-ratio", Method::LikelihoodRatio),
    ("fisher", Method::Fisher),
    ("boschloo", Method::Boschloo),
    ("cmh-general", Method::Cmh(Cmh::General)),
    ("cmh-row-means", Method::Cmh(Cmh::RowMeans)),
    ("cmh-correlation", Method::Cmh(Cmh::Correlation)),
];

#[derive(Debug, Clone)]
pub struct Comparison {
    pub test: Option<Method>,
    pub label: Text,
    pub id: Option<String>,
    pub cell: Arc<Pattern>,
    pub as_row: bool,
    reach: Reach,
    versus: Vec<(String, Span)>,
    /// Whether each row is tested on its own, as those who have it against those who do not.
    pub each: bool,
    /// The rows to test, if not all.
    pub rows: Vec<(String, Span)>,
    pub strata: Vec<Name>,
    /// What a paired test subtracts.
    pub with: Option<Name>,
    pub continuity: bool,
    pub hypothesis: Hypothesis,
    pub intervals: Intervals,
    pub span: Span,
}

impl Comparison {
    pub fn placement(&self) -> Placement<'_> {
        Placement { label: &self.label, reach: self.reach, versus: &self.versus }
    }

    pub fn read_list(keys: &mut Keys<'_>, content: &Content, conventions: &Conventions) -> Vec<Comparison> {
        if matches!(content, Content::Rows(_) | Content::Model(_) | Content::Interim(_) | Content::Multiplicity(_)) {
            return Vec::new();
        }
        keys.list("compare", |reader, node| {
            // A bare name is short for a table with only that test.
            let whole = if node.is_table() { node } else { &node.under_key("test") };
            reader.table(whole, |keys| Comparison::read(reader, keys, content, conventions))
        })
    }

    fn read(reader: &Reader, keys: &mut Keys<'_>, content: &Content, conventions: &Conventions) -> Option<Comparison> {
        let of_numbers = matches!(content, Content::Summary(_));
        if of_numbers || !keys.has("cell") {
            keys.expect("test", if of_numbers { "\"anova\"" } else { "\"fisher\"" });
        }
        if keys.get("test").and_then(Node::as_str) == Some("paired-t") {
            keys.expect("with", "\"BASE\"");
        }
        let test = keys.read("test", |reader, node| {
            reader.choice(node, "test", if of_numbers { &OF_NUMBERS } else { &OF_COUNTS })
        });
        let allowed =
            [Statistic::OF_TEST, Statistic::OF_DIFFERENCE, if of_numbers { &[] } else { Statistic::OF_RATIOS }]
                .concat();
        let cell = keys
            .read("cell", |reader, node| Pattern::read(reader, node, &allowed))
            .unwrap_or_else(|| Pattern::of(&["", ""], &[Statistic::P]));
        if cell.slots.iter().any(|slot| slot.statistic != Statistic::P) {
            keys.expect("label", "\"Difference (95% CI)\"");
        }
        let (versus, rows) = (keys.list("versus", Reader::reference), keys.list("rows", Reader::reference));
        let estimates = cell.shows(Statistic::OF_DIFFERENCE) || cell.shows(Statistic::OF_RATIOS);
        let reach = match test {
            Some(Method::OneSampleT | Method::SignedRank) => Reach::Within,
            Some(Method::TwoSampleT { .. } | Method::Wilcoxon(_) | Method::Boschloo) => Reach::Pairs,
            _ if estimates || !versus.is_empty() => Reach::Pairs,
            _ => Reach::Overall,
        };
        let always_each = matches!(content, Content::Flags(_) | Content::Events(_));
        let comparison = Comparison {
            test,
            label: keys.read("label", Reader::text).unwrap_or_else(|| Text::literal("p-value")),
            id: keys.read("id", Reader::string),
            as_row: keys
                .read("place", |reader, node| reader.choice(node, "place", &[("column", false), ("row", true)]))
                .unwrap_or(reach == Reach::Within),
            each: keys.read("each", Reader::flag).unwrap_or(false)
                || always_each
                || !rows.is_empty()
                || (estimates && !of_numbers)
                || test == Some(Method::Boschloo),
            strata: keys.list("strata", Reader::variable),
            with: keys.read("with", Reader::variable),
            continuity: keys.read("continuity", Reader::flag).unwrap_or(matches!(test, Some(Method::Wilcoxon(_)))),
            hypothesis: Hypothesis::read(keys),
            intervals: conventions.intervals.changed(keys),
            span: keys.span().clone(),
            cell,
            reach,
            versus,
            rows,
        };
        comparison.hypothesis.check(reader, &comparison.cell, keys.span());
        // A test that is missing or misspelt has been reported, and would only set off more here.
        if let Some((message, hint)) =
            comparison.misfit(content).filter(|_| test.is_some() || (!keys.has("test") && keys.has("cell")))
        {
            reader.report(Diagnostic::error(message).at(keys.span()).hint(hint));
        }
        Some(comparison)
    }

    /// A setting that the method would not heed. Passing over it would print a number that was not asked for.
    fn misfit(&self, content: &Content) -> Option<(&'static str, &'static str)> {
        use Method::{Anova, ChiSquare, Cmh, Fisher, KruskalWallis, OneSampleT, SignedRank, TwoSampleT, Wilcoxon};
        let (test, shows) = (self.test, |statistics: &[Statistic]| self.cell.shows(statistics));
        let unit = match content {
            Content::Summary(summary) => summary.unit,
            Content::Counts(counts) => counts.unit,
            _ => Unit::Subject,
        };
        let directed = matches!(test, Some(OneSampleT | SignedRank | TwoSampleT { .. } | Wilcoxon(_)));
        let stratified = !self.strata.is_empty();
        let faults = [
            (
                unit == Unit::Record,
                "tests and limits need one record for each subject",
                "remove `unit`, or use a model",
            ),
            (
                test.is_none() && shows(Statistic::OF_TEST),
                "this cell needs a test",
                "add one, as in `test = \"fisher\"`",
            ),
            (
                matches!(test, Some(Anova | KruskalWallis { .. } | SignedRank)) && shows(Statistic::OF_DIFFERENCE),
                "this test estimates no difference",
                "use a t or Wilcoxon test",
            ),
            (
                self.each && matches!(content, Content::Summary(_) | Content::Shift(_)),
                "this block is compared as a whole",
                "use a `counts` or `flags` block to compare row by row",
            ),
            (self.reach == Reach::Within && !self.versus.is_empty(), "this test is within each arm", "remove `versus`"),
            (
                self.reach == Reach::Pairs
                    && self.versus.is_empty()
                    && (self.hypothesis.alternative != Alternative::TwoSided
                        || self.hypothesis.null.is_some()
                        || !self.cell.fits(&[Statistic::P, Statistic::Df])),
                "this result has a direction, and no reference arm",
                "add it, as in `versus = \"Placebo\"`",
            ),
            (
                self.with.is_some() && self.reach != Reach::Within,
                "only a paired test takes `with`",
                "use \"paired-t\" or \"signed-rank\"",
            ),
            (
                stratified && test.is_some_and(|test| !matches!(test, Cmh(_))),
                "this test takes no strata",
                "use a CMH test, or a model",
            ),
            (
                stratified && shows(Statistic::OF_DIFFERENCE),
                "there is no stratified difference",
                "use `or` or `rr`, or remove `strata`",
            ),
            (
                stratified && shows(Statistic::OF_RATIOS) && self.intervals.ratio != RatioInterval::Wald,
                "a stratified ratio has only Wald limits",
                "set `ratio_interval = \"wald\"`",
            ),
            (
                matches!(self.intervals.ratio, RatioInterval::Exact { .. })
                    && shows(&[Statistic::RrLower, Statistic::RrUpper]),
                "a relative risk has no exact limits",
                "use \"wald\" or \"score\"",
            ),
            (
                self.hypothesis.null.is_some() && !directed,
                "this test takes no `null`",
                "for a margin, use `margin` and `{conclusion}`",
            ),
            (
                self.hypothesis.alternative != Alternative::TwoSided
                    && !directed
                    && !matches!(test, Some(Fisher | Method::Boschloo)),
                "this test has no direction",
                "remove `alternative`",
            ),
            (
                self.continuity && !matches!(test, Some(ChiSquare | Wilcoxon(_))),
                "this test has no continuity correction",
                "remove `continuity`",
            ),
        ];
        faults.into_iter().find(|(applies, ..)| *applies).map(|(_, message, hint)| (message, hint))
    }
}
