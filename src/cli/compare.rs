//! The `compare` command.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use tlfkit::{CompareOptions, DifferenceKind, Error};

use super::report::Outcome;
use super::{now, qc_report};

#[derive(Args)]
pub struct CompareArgs {
    /// A build, a folder, a results file, a dataset, or a table in RTF, DOCX, PDF or text
    pub left: PathBuf,
    /// The same for the other side
    pub right: PathBuf,
    /// A TOML file of labels that differ, and other settings
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// The variables that identify a record of a dataset
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    key: Vec<String>,
    /// Unrounded numbers this close are equal
    #[arg(long, value_name = "NUMBER")]
    absolute: Option<f64>,
    /// So are those within this share of the larger
    #[arg(long, value_name = "NUMBER")]
    relative: Option<f64>,
    /// Kinds of difference to leave out
    #[arg(long, value_delimiter = ',', value_name = "KINDS")]
    ignore: Vec<Ignorable>,
    /// Compare run dates and page numbers too
    #[arg(long)]
    with_dates: bool,
    /// For two runs of one program: pair only equal labels, and let order count
    #[arg(long)]
    exact: bool,
    /// Take only the outputs whose number matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// Write the report as one HTML file
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// List every difference, not the first few of each output
    #[arg(long)]
    pub all: bool,
    /// List which rows and columns were paired
    #[arg(long)]
    pub pairing: bool,
    /// The TOML file of accepted differences
    #[arg(long, value_name = "FILE")]
    pub accepted: Option<PathBuf>,
    /// Accept the differences with these ids, and add them to that file
    #[arg(long, value_delimiter = ',', value_name = "IDS", requires_all = ["accepted", "by", "reason"])]
    pub accept: Vec<String>,
    /// Who accepts
    #[arg(long, value_name = "NAME", requires = "accept")]
    pub by: Option<String>,
    /// Why
    #[arg(long, value_name = "TEXT", requires = "accept")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Ignorable {
    Wording,
    Precision,
}

impl CompareArgs {
    pub fn options(&self) -> CompareOptions {
        let mut options = CompareOptions::default();
        (options.mapping, options.accepted) = (self.mapping.clone(), self.accepted.clone());
        (options.key, options.only) = (self.key.clone(), self.only.clone());
        (options.absolute, options.relative, options.with_dates) = (self.absolute, self.relative, self.with_dates);
        options.exact = self.exact;
        let kinds = self.ignore.iter().map(|kind| match kind {
            Ignorable::Wording => DifferenceKind::Wording,
            Ignorable::Precision => DifferenceKind::Precision,
        });
        options.ignore = kinds.collect();
        options
    }
}

pub fn run(args: &CompareArgs) -> Result<Outcome, Error> {
    let mut comparison = tlfkit::compare(&args.left, &args.right, &args.options())?;
    if let (Some(file), Some(by), Some(reason)) = (&args.accepted, &args.by, &args.reason) {
        tlfkit::accept(&mut comparison, &args.accept, by, reason, now()?, file)?;
    }
    if let Some(path) = &args.html {
        comparison.write_html(path)?;
    }
    Ok(qc_report::compare(&comparison, args.all, args.pairing))
}
