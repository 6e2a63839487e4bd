//! Compares outputs: with their golden files, and with what another program made.
//!
//! `sources` finds and pairs the outputs, and `read` and `keyed` read them. Two datasets go to `datasets`. Anything else
//! becomes a `sheet`, whose rows and columns `pair` matches by `label`, and whose cells `tables` compares with `cell`.
//! Two printed outputs go through `printed`, which also compares their pictures, and has `visible` account for all their text.

mod accepted;
mod ars;
mod cell;
mod compare;
mod contents;
mod datasets;
mod earlier;
mod golden;
mod html;
mod keyed;
mod label;
mod lines;
mod mapping;
mod meaning;
mod order;
mod pair;
mod picture;
mod printed;
mod read;
mod report;
mod running;
mod sheet;
mod sources;
mod sweeping;
mod tables;
mod visible;

pub use accepted::accept;
pub use compare::{CompareOptions, compare};
pub use earlier::{Fitted, Part};
pub use golden::{Finding, Outputs, QcReport, Verdict, against_golden};
pub use read::tables;
pub use read::{Caption, Heading};
pub use report::{
    Acceptance, Comparison, Difference, DifferenceKind, OutputComparison, Pairing, SetAside, SetAsideRule,
};
pub use sources::Identity;
