//! Finds the outputs in a file or folder, and which output each is.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::LazyLock;

use regex::Regex;

use super::ars::Event;
use super::contents;
use super::mapping::Mapping;
use super::read::{self, Document, is_printed};
use super::running::pattern;
use crate::data::Dataset;
use crate::diagnostic::{Diagnostic, Fallible, some_of};
use crate::record::ars::is_event;
use crate::record::{Entry, Golden, Manifest, verify_files};

const NUMBER: &str = r"([0-9]+[a-z]?(?:[-._/][0-9]+[a-z]?)*)";
static NAME: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r"(?i)^(?:(t|l|f)(?:able|isting|igure|ab|st|ig)?[-_. ]*)?{NUMBER}(?:$|[-_ ])")));
static TITLE: LazyLock<Regex> = LazyLock::new(|| pattern(&format!(r"(?i)^(t|l|f)(?:able|isting|igure)\s+{NUMBER}")));

/// Which output something is.
#[derive(Debug, Clone)]
pub struct Identity {
    /// As it was written.
    pub name: String,
    /// `t`, `l` or `f`, if that is known.
    kind: Option<String>,
    /// The parts of the number without leading zeros, or else the name in lower case.
    key: Vec<String>,
}

impl Identity {
    fn found(pattern: &Regex, text: &str) -> Option<Identity> {
        let found = pattern.captures(text.trim())?;
        let key = found[2]
            .to_lowercase()
            .split(['-', '.', '_', '/'])
            .map(|part| part.trim_start_matches('0').to_owned())
            .collect();
        Some(Identity { name: found[2].to_owned(), kind: found.get(1).map(|kind| kind.as_str().to_lowercase()), key })
    }

    /// From a number such as `14.1.2`, a stem such as `t-14-1-2`, or any other name.
    pub fn named(name: &str) -> Identity {
        Identity::found(&NAME, name).unwrap_or_else(|| Identity {
            name: name.to_owned(),
            kind: None,
            key: vec![name.to_lowercase()],
        })
    }

    /// As our files would be named, if its kind is known.
    pub fn stem(&self) -> String {
        self.kind
            .as_ref()
            .map_or_else(|| self.name.clone(), |kind| format!("{kind}-{}", self.name.replace(['.', '_', '/'], "-")))
    }

    pub fn fits(&self, other: &Identity) -> bool {
        self.key == other.key && self.kind.as_ref().zip(other.kind.as_ref()).is_none_or(|(a, b)| a == b)
    }
}

/// One output on one side.
#[derive(Debug, Clone)]
pub struct Source {
    pub identity: Identity,
    /// Its RTF, DOCX or text file.
    pub printed: Option<PathBuf>,
    /// Its results file or dataset.
    pub data: Option<PathBuf>,
    /// Its pages as text, which only our builds and golden folders have.
    pub text: Option<PathBuf>,
    pub part: Option<Part>,
}

/// One output's share of a file that has several.
#[derive(Debug, Clone)]
pub enum Part {
    /// The records of a long file that have this value of this variable.
    Records(usize, String),
    /// The output of a reporting event that has this id.
    Event(Arc<Event>, String),
}

impl Source {
    pub fn is_event(&self) -> bool {
        matches!(self.part, Some(Part::Event(..)))
    }

    pub fn is_built(&self) -> bool {
        self.text.is_some()
    }

    /// What is printed of it in the file at `path`.
    pub fn document(&self, path: &Path) -> Fallible<Arc<Document>> {
        Document::read(path).map(Arc::new)
    }

    pub fn path(&self) -> &Path {
        self.data.as_ref().or(self.printed.as_ref()).map_or(Path::new(""), PathBuf::as_path)
    }
}

fn file(path: &Path, mapping: &Mapping) -> Fallible<Vec<Source>> {
    let [name, stem] = [path.file_name(), path.file_stem()].map(|name| name.unwrap_or_default().to_string_lossy());
    let mut identity = Identity::named(mapping.output_of(&name).unwrap_or(&stem));
    if is_printed(path) {
        // A lone number in a name may be a date or a version. A file that cannot be read is reported later.
        if mapping.output_of(&name).is_none() && identity.key.len() == 1 {
            let lines = read::printed(path).map(|printed| printed.lines).unwrap_or_default();
            identity = lines.iter().find_map(|line| Identity::found(&TITLE, line)).unwrap_or(identity);
        }
        return Ok(vec![Source { identity, printed: Some(path.to_owned()), data: None, text: None, part: None }]);
    }
    let whole = Source { identity, printed: None, data: Some(path.to_owned()), text: None, part: None };
    if is_event(path) {
        let event = Arc::new(Event::read(path)?);
        let part = |(id, lines): (&str, Vec<&str>)| Source {
            identity: mapping
                .output_of(id)
                .map(Identity::named)
                .or_else(|| lines.iter().find_map(|line| Identity::found(&TITLE, line)))
                .unwrap_or_else(|| Identity::named(id)),
            part: Some(Part::Event(event.clone(), id.to_owned())),
            ..whole.clone()
        };
        return Ok(event.outputs().map(part).collect());
    }
    let Some(long) = mapping.rules(None, false).long().filter(|long| !long.output.list().is_empty()) else {
        return Ok(vec![whole]);
    };
    let records = contents::records(path)?;
    let Some(variable) = records.position(&long.output.list()[0]) else { return Ok(vec![whole]) };
    let outputs: std::collections::BTreeSet<&String> = records.rows.iter().map(|record| &record[variable]).collect();
    let part = |output: &String| Source {
        identity: Identity::named(output),
        part: Some(Part::Records(variable, output.clone())),
        ..whole.clone()
    };
    Ok(outputs.into_iter().map(part).collect())
}

fn is_output(path: &Path) -> bool {
    is_printed(path) || Dataset::is_readable(path) || is_event(path)
}

fn built(dir: &Path, entry: &Entry) -> Source {
    let rtf = entry.files.iter().find(|file| file.path.ends_with(".rtf")).map(|file| dir.join(&file.path));
    Source {
        identity: Identity { name: entry.number.clone(), ..Identity::named(&entry.stem) },
        // A figure's RTF is a picture.
        printed: rtf.filter(|path| path.exists() && entry.kind != "figure"),
        data: Some(dir.join(Entry::results_path(&entry.stem))),
        text: Some(dir.join(Entry::text_path(&entry.stem))),
        part: None,
    }
}

fn folder(dir: &Path, mapping: &Mapping, sources: &mut Vec<Source>, skipped: &mut Vec<String>) -> Fallible<()> {
    // Another program may well have a manifest.json of its own.
    let manifest = if dir.join("results").is_dir() { Manifest::read(dir)? } else { None };
    if let Some(entries) = manifest.map(|manifest| manifest.outputs).or(Golden::read(dir)?.map(|golden| golden.outputs))
    {
        // A document only quotes the outputs.
        sources.extend(entries.iter().filter(|entry| entry.kind != Entry::DOCUMENT).map(|entry| built(dir, entry)));
        return Ok(());
    }
    let listed: std::io::Result<Vec<fs::DirEntry>> = fs::read_dir(dir).and_then(Iterator::collect);
    let mut entries = listed.map_err(|error| Diagnostic::io("read", dir, &error))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    // Word keeps its lock beside an open file, as ~$name.
    for entry in entries.iter().filter(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '~'])) {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            folder(&path, mapping, sources, skipped)?;
        } else if path.is_file() && is_output(&path) {
            sources.extend(file(&path, mapping)?);
        } else {
            skipped.push(path.display().to_string());
        }
    }
    Ok(())
}

/// The outputs at `path`. A warning names the files that are passed over.
pub fn find(path: &Path, mapping: &Mapping, warnings: &mut Vec<Diagnostic>) -> Fallible<Vec<Source>> {
    const FORMATS: &str = "outputs can be RTF, DOCX, fixed-width text, results files, datasets and ARS reporting events; for one of our PDFs, name its build";
    let metadata = fs::metadata(path).map_err(|error| Diagnostic::io("read", path, &error))?;
    let (mut sources, mut skipped) = (Vec::new(), Vec::new());
    if metadata.is_dir() {
        folder(path, mapping, &mut sources, &mut skipped)?;
    } else if metadata.is_file() && is_output(path) {
        sources = file(path, mapping)?;
    }
    if sources.is_empty() {
        return Err(Diagnostic::error(format!("{} holds no output that can be compared", path.display())).hint(FORMATS));
    }
    if let Some(found) = Manifest::read(path)
        .ok()
        .flatten()
        .and_then(|_| verify_files(path).ok())
        .map(|(found, _)| found)
        .filter(|found| !found.passed())
    {
        let files = some_of([found.changed, found.missing, found.added].concat());
        warnings.push(
            Diagnostic::warning(format!("{} is not as it was built: {files}", path.display()))
                .hint("only the outputs in its manifest were compared; `tlfkit verify` says more"),
        );
    }
    if !skipped.is_empty() {
        warnings.push(Diagnostic::warning(format!("not compared: {}", some_of(skipped))).hint(FORMATS));
    }
    Ok(sources)
}

/// Pairs outputs by number. Where a side has one output in two files, each is compared.
pub fn pair([left, right]: [&[Source]; 2]) -> Vec<[Option<Source>; 2]> {
    let partner = |source: &Source, others: &[Source]| {
        let fitting = || (0..others.len()).filter(|&at| others[at].identity.fits(&source.identity));
        fitting().find(|&at| others[at].path().file_name() == source.path().file_name()).or_else(|| fitting().next())
    };
    let mut pairs: Vec<[Option<usize>; 2]> =
        left.iter().enumerate().map(|(at, source)| [Some(at), partner(source, right)]).collect();
    for (at, source) in right.iter().enumerate() {
        if pairs.iter().all(|pair| pair[1] != Some(at)) {
            pairs.push([partner(source, left), Some(at)]);
        }
    }
    let mut pairs: Vec<[Option<Source>; 2]> =
        pairs.into_iter().map(|[a, b]| [a.map(|at| left[at].clone()), b.map(|at| right[at].clone())]).collect();
    let order = |pair: &[Option<Source>; 2]| {
        pair.iter().flatten().next().map(|source| source.identity.key.join(".")).unwrap_or_default()
    };
    pairs.sort_by(|a, b| crate::text::natural_order(&order(a), &order(b)));
    pairs
}
