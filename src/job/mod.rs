//! The jobs that a user asks for, each a walk through the stages.

mod audit;
mod build;
mod bundle;
mod datasets;
mod document;
mod explain;
mod golden;
mod import;
mod init;
mod inspect;
mod lookup;
mod options;
mod parts;
mod prepare;
mod validate;
mod watch;

pub use audit::{VerifyOptions, seal, sign, verify, verify_with};
pub use build::{BuildReport, BuiltOutput, CheckReport, build, check, mock};
pub use explain::{ExplainedRecord, ExplainedValue, Explanation, explain, trace};
pub use golden::{approve, qc};
pub use import::{ImportReport, import};
pub use init::init;
pub use inspect::{Outline, OutlinedOutput, export_ars, load, results};
pub use lookup::CellKey;
pub use options::{FileFormat, Options};
pub use validate::{Validation, ValidationTest, validate};
pub use watch::watch;
