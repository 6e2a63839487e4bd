//! The `plot` of a figure.
//!
//! A figure is a table that is drawn. Some plots draw the shell's own `rows`. The others are of single
//! records, and stand for one block that the program supplies.

use std::sync::Arc;

use super::block::{Block, Collected, Content, Context};
use super::columns::ColumnSet;
use super::grouping::Grouping;
use super::model::KaplanMeier;
use super::reader::{Keys, Reader};
use super::shell::Table;
use super::tree::Node;
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Name;
use crate::text::Text;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlotKind {
    KaplanMeier,
    Box,
    Scatter,
    Histogram,
    Density,
    Line,
    Forest,
    Residuals,
    HeatMap,
    Flow,
}

const KINDS: [(&str, PlotKind); 10] = [
    ("kaplan-meier", PlotKind::KaplanMeier),
    ("box", PlotKind::Box),
    ("scatter", PlotKind::Scatter),
    ("histogram", PlotKind::Histogram),
    ("density", PlotKind::Density),
    ("line", PlotKind::Line),
    ("forest", PlotKind::Forest),
    ("residuals", PlotKind::Residuals),
    ("heat-map", PlotKind::HeatMap),
    ("flow", PlotKind::Flow),
];

#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub label: Option<Text>,
    pub step: Option<f64>,
    /// Values that the axis must reach. It always reaches every value that is plotted, too.
    pub reaches: Vec<f64>,
}

impl Axis {
    fn read(reader: &Reader, node: &Node) -> Option<Axis> {
        if !node.is_table() {
            return Some(Axis { label: reader.text(node), ..Axis::default() });
        }
        reader.table(node, |keys| {
            let reaches = ["min", "max"].into_iter().filter_map(|key| keys.read(key, Reader::number)).collect();
            Some(Axis { label: keys.read("label", Reader::text), step: keys.read("step", positive), reaches })
        })
    }
}

fn positive(reader: &Reader, node: &Node) -> Option<f64> {
    Some(reader.number(node)?)
        .filter(|value| *value > 0.0)
        .or_else(|| reader.fail(node.mismatch("a number above zero")))
}

#[derive(Debug, Clone)]
pub struct Plot {
    pub kind: PlotKind,
    pub x: Axis,
    pub y: Axis,
    /// The value that a line marks.
    pub reference: Option<f64>,
    /// In a flow diagram, the first row that has a box for each arm.
    pub split: Option<(String, Span)>,
    /// In a flow diagram, the rows that leave the flow.
    pub aside: Vec<(String, Span)>,
    pub span: Span,
}

/// What a plot of single records works out.
#[derive(Debug, Clone)]
pub enum Sketch {
    KaplanMeier { model: Arc<KaplanMeier>, axis: Axis, at_risk: bool, is_tested: bool },
    Box(Name),
    Scatter { x: Name, y: Name, fit: bool },
    Histogram { variable: Name, width: Option<f64> },
    Density(Name),
}

#[derive(Debug, Clone)]
pub struct PlotBlock {
    pub sketch: Sketch,
    pub collected: Collected,
}

fn sketch(keys: &mut Keys<'_>, plot: &Plot) -> Option<Sketch> {
    let mut variable = |key: &'static str| keys.require(key, "\"AVAL\"", Reader::variable);
    Some(match plot.kind {
        PlotKind::Box => Sketch::Box(variable("variable")?),
        PlotKind::Density => Sketch::Density(variable("variable")?),
        PlotKind::Histogram => {
            let (variable, width) = (variable("variable"), keys.read("width", positive));
            Sketch::Histogram { variable: variable?, width }
        }
        PlotKind::Scatter => {
            let (y, x, fit) = (variable("variable"), variable("against"), keys.read("fit", Reader::flag));
            Sketch::Scatter { x: x?, y: y?, fit: fit.unwrap_or(false) }
        }
        _ => {
            let (at_risk, is_tested) = (keys.read("at_risk", Reader::flag).unwrap_or(false), keys.has("test"));
            Sketch::KaplanMeier { model: Arc::new(KaplanMeier::read(keys)?), axis: plot.x.clone(), at_risk, is_tested }
        }
    })
}

/// The table behind a plot of single records.
fn own_table(keys: &mut Keys<'_>, plot: &Plot, context: Context<'_>) -> Option<Table> {
    let mut columns = ColumnSet::whole(&plot.span);
    columns.group = keys.read("group", |reader, node| context.declared.group(reader, node));
    if let Some(group) = &columns.group {
        (columns.total, columns.unassigned) = (None, group.unassigned.clone());
    }
    let by = if plot.kind == PlotKind::Box {
        keys.read("by", |reader, node| Grouping::read(reader, node, context.declared))
    } else {
        None
    };
    let collected = Collected::read(keys, context);
    let content = Content::Plot(PlotBlock { sketch: sketch(keys, plot)?, collected });
    let (id, label, data, filter, subgroup, keep, comparisons, needs, is_hidden) = Default::default();
    let (by, conventions, span) = (Vec::from_iter(by), context.conventions.clone(), plot.span.clone());
    let block = Block {
        id,
        label,
        data,
        filter,
        subgroup,
        by,
        keep,
        needs,
        is_hidden,
        comparisons,
        conventions,
        content,
        span,
    };
    Some(Table { stub: Text::default(), columns: vec![columns], rows: vec![block] })
}

impl Plot {
    /// With its table, unless that is to be read from the shell's `rows`.
    pub fn read(reader: &Reader, node: &Node, context: Context<'_>) -> Option<(Plot, Option<Table>)> {
        use PlotKind as K;
        reader.table(node, |keys| {
            let Some(kind) =
                keys.require("type", "\"kaplan-meier\"", |reader, node| reader.choice(node, "plot", &KINDS))
            else {
                keys.skip_rest();
                return None;
            };
            let (x, y, split, aside) = Default::default();
            let mut plot = Plot { kind, x, y, reference: None, split, aside, span: node.span.clone() };
            match kind {
                K::Flow => {
                    (plot.split, plot.aside) =
                        (keys.read("split", Reader::reference), keys.list("aside", Reader::reference))
                }
                K::HeatMap => {}
                _ => keys.set("x", &mut plot.x, Axis::read),
            }
            if !matches!(kind, K::Flow | K::HeatMap | K::Forest) {
                keys.set("y", &mut plot.y, Axis::read);
            }
            if matches!(kind, K::Line | K::Box | K::Scatter | K::Forest | K::KaplanMeier) {
                plot.reference = keys.read("reference", Reader::number);
            }
            let is_of_records = matches!(kind, K::KaplanMeier | K::Box | K::Scatter | K::Histogram | K::Density);
            let table = if is_of_records { Some(own_table(keys, &plot, context)?) } else { None };
            Some((plot, table))
        })
    }

    /// The error for a table that this plot cannot draw.
    pub fn unmet(&self, table: &Table) -> Option<Diagnostic> {
        let (_, span) = self.split.as_ref()?;
        let has_total = matches!(&table.columns[..], [set] if set.total.is_some() && set.group.is_some() && set.by.is_empty() && set.across.is_empty());
        (!has_total).then(|| {
            Diagnostic::error("the boxes above a split show the total of the arms")
                .at(span)
                .hint("set `columns = { group = \"arm\", total = true }`")
        })
    }
}
