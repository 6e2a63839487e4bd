//! `compare`: two files or folders, output by output.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::accepted::Accepted;
use super::contents;
use super::mapping::{Mapping, Names, Settings};
use super::report::{ABSENT, Comparison, DifferenceKind, OutputComparison};
use super::sources::{self, Identity, Source};
use crate::diagnostic::{Diagnostic, Error, conclude, some_of};
use crate::hash;
use crate::study::Selection;

/// How to compare. What is set here overrides the mapping file.
///
/// ```
/// let mut options = tlfkit::CompareOptions::default();
/// options.key = vec!["USUBJID".into()];
/// options.absolute = Some(1e-6);
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CompareOptions {
    /// The mapping file.
    pub mapping: Option<PathBuf>,
    /// The file of accepted differences.
    pub accepted: Option<PathBuf>,
    /// The variables that identify a record of a dataset.
    pub key: Vec<String>,
    /// Unrounded numbers that differ by no more than this are equal.
    pub absolute: Option<f64>,
    /// So are those that differ by no more than this share of the larger.
    pub relative: Option<f64>,
    /// The kinds of difference to leave out, which can be wording and precision.
    pub ignore: Vec<DifferenceKind>,
    /// Whether run dates and page numbers that are written as text count too.
    pub with_dates: bool,
    /// For two runs of one program: only equal labels pair, and another order is a difference of substance.
    pub exact: bool,
    /// Glob patterns on output numbers or stems. With none, every output is taken.
    pub only: Vec<String>,
}

fn identity(pair: &[Option<Source>; 2]) -> Option<&Identity> {
    let sources = || pair.iter().flatten();
    sources().find(|source| source.is_built()).or(sources().next()).map(|source| &source.identity)
}

fn one(pair: &[Option<Source>; 2], mapping: &Mapping, options: &CompareOptions) -> OutputComparison {
    let mut rules = mapping.rules(identity(pair), options.with_dates);
    rules.is_exact = options.exact;
    let [left, right] = pair.each_ref().map(|source| source.as_ref().map(|source| source.path().display().to_string()));
    let name = identity(pair).map(|identity| identity.name.clone()).unwrap_or_default();
    let mut found = OutputComparison { name, left, right, ignore: rules.ignored(), ..OutputComparison::default() };
    match pair {
        [Some(left), Some(right)] => found.problem = contents::compare([left, right], &rules, &mut found).err(),
        [Some(lone), None] | [None, Some(lone)] => {
            let file = lone.path().file_name().unwrap_or_default().to_string_lossy();
            let text = format!("{file} (hash {:.8})", hash::of_file(lone.path()).unwrap_or_default());
            let texts = if pair[0].is_some() { [text.as_str(), ABSENT] } else { [ABSENT, text.as_str()] };
            found.differ(DifferenceKind::Unpaired, ["(the whole output)", ""], texts);
        }
        [None, None] => {}
    }
    found
}

/// Compares two outputs, or two folders of outputs.
///
/// Either side may be a build, a results file, a dataset, or a table in RTF, DOCX or fixed-width text.
/// A pair that cannot be read has a `problem`, and the others are still compared.
///
/// ```
/// # let dir = tempfile::tempdir().unwrap();
/// # let (ours, theirs) = (dir.path().join("ours.csv"), dir.path().join("theirs.csv"));
/// std::fs::write(&ours, "ID,AGE\n1,63\n2,70\n").unwrap();
/// std::fs::write(&theirs, "ID,AGE\n2,71\n1,63\n").unwrap();
/// let mut options = tlfkit::CompareOptions::default();
/// options.key = vec!["ID".into()];
///
/// let comparison = tlfkit::compare(&ours, &theirs, &options)?;
/// let difference = &comparison.outputs[0].differences[0];
/// assert_eq!([&difference.row, &difference.left, &difference.right], ["ID=2", "70", "71"]);
/// assert!(!comparison.passed());
/// # Ok::<(), tlfkit::Error>(())
/// ```
pub fn compare(left: &Path, right: &Path, options: &CompareOptions) -> Result<Comparison, Error> {
    let CompareOptions { absolute, relative, .. } = *options;
    let given = Settings {
        key: Names::Several(options.key.clone()),
        ignore: options.ignore.clone(),
        absolute,
        relative,
        ..Settings::default()
    };
    let mapping = Mapping::new(given, options.mapping.as_deref())?;
    let accepted = options.accepted.as_deref().map(Accepted::read).transpose()?.unwrap_or_default();
    let mut warnings = Vec::new();
    let sides = [sources::find(left, &mapping, &mut warnings)?, sources::find(right, &mapping, &mut warnings)?];
    if left.canonicalize().ok() == right.canonicalize().ok() {
        warnings.push(Diagnostic::warning("both sides are the same file or folder"));
    }

    let is_single =
        [(left, &sides[0]), (right, &sides[1])].map(|(path, sources)| path.is_file() && sources[0].part.is_none());
    let mut pairs = match is_single {
        [true, true] => vec![[Some(sides[0][0].clone()), Some(sides[1][0].clone())]],
        _ => sources::pair([&sides[0], &sides[1]]),
    };
    // One file against a folder asks about that output alone.
    pairs.retain(|pair| (0..2).all(|side| !is_single[side] || pair[side].is_some()));
    // A reporting event has no results of a listing.
    let is_listing = |pair: &[Option<Source>; 2]| identity(pair).is_some_and(|own| own.stem().starts_with("l-"));
    pairs.retain(|pair| {
        !((0..2).any(|side| pair[side].is_none() && sides[side].iter().all(Source::is_event)) && is_listing(pair))
    });
    let selection = Selection::new(&options.only)?;
    pairs.retain(|pair| identity(pair).is_some_and(|identity| selection.takes(&identity.name, &identity.stem())));
    if !pairs.iter().any(|pair| pair.iter().all(Option::is_some)) {
        let [ours, theirs] = sides.map(|sources| some_of(sources.iter().map(|source| &source.identity.name)));
        let fault = Diagnostic::error(format!("no output is in both {} and {}", left.display(), right.display()))
            .hint(format!("the left has {ours}; the right has {theirs}"))
            .hint("outputs pair by the number in the file's name or title; `file` in a mapping can name any other");
        return Err(fault.into());
    }

    let mut outputs: Vec<OutputComparison> = pairs.par_iter().map(|pair| one(pair, &mapping, options)).collect();
    warnings.extend(accepted.apply(&mut outputs));
    warnings.extend(
        mapping.unused(
            &pairs.iter().filter_map(identity).collect::<Vec<_>>(),
            is_single == [false; 2] && selection.is_all(),
        ),
    );
    let [left, right] = [left, right].map(|path| path.display().to_string());
    Ok(Comparison { left, right, outputs, warnings: conclude(warnings)? })
}
