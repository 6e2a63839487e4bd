//! The patterns of `--only`.

use globset::{Glob, GlobSet};

use super::Output;
use crate::diagnostic::{Diagnostic, Fallible};

/// The outputs that a job is limited to.
#[derive(Debug, Default)]
pub struct Selection {
    patterns: GlobSet,
    /// The stems of outputs that are taken because a document which is taken cites them.
    pub cited: Vec<String>,
}

impl Selection {
    pub fn new(patterns: &[String]) -> Fallible<Selection> {
        let fault = |error: globset::Error| {
            Diagnostic::error(error.to_string()).hint("a pattern looks like 14.3.* or {14.1.1,16.2.*}")
        };
        let globs: Vec<Glob> =
            patterns.iter().map(|pattern| Glob::new(pattern)).collect::<Result<_, _>>().map_err(fault)?;
        Ok(Selection { patterns: GlobSet::new(globs).map_err(fault)?, cited: Vec::new() })
    }

    pub fn is_all(&self) -> bool {
        self.patterns.is_empty()
    }

    pub fn takes(&self, number: &str, stem: &str) -> bool {
        self.is_all()
            || self.patterns.is_match(number)
            || self.patterns.is_match(number.replace('-', "."))
|| self.patterns.is_match(stem)
            || self.cited.iter().any(|own| own == stem)
    }

    /// A shell whose number cannot be read is taken, since it might be one of those asked for.
    pub fn takes_output(&self, output: &Output) -> bool {
        let file = || output.sources.first().map(|source| source.name.trim_end_matches(".toml").to_owned());
        output.number.as_ref().is_none_or(|number| self.takes(number, &output.stem().or_else(file).unwrap_or_default()))
    }
}
