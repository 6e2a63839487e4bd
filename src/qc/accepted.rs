//! The file of accepted differences. Each acceptance holds its two values, so it lapses when either changes.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use serde::Deserialize;

use super::mapping::read_toml;
use super::report::{Acceptance, Comparison, OutputComparison, identify};
use crate::diagnostic::{Diagnostic, Error, Fallible};
use crate::record::Timestamp;
use crate::save;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Accepted {
    #[serde(default)]
    accepted: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    output: String,
    #[serde(default)]
    row: String,
    #[serde(default)]
    column: String,
    left: String,
    right: String,
    by: String,
    reason: String,
    #[serde(default, rename = "at")]
    _at: Option<Timestamp>,
}

impl Entry {
    fn id(&self) -> String {
        identify([&self.output, &self.row, &self.column, &self.left, &self.right])
    }
}

fn unsigned(by: &str, reason: &str) -> Option<Diagnostic> {
    (by.trim().is_empty() || reason.trim().is_empty())
        .then(|| Diagnostic::error("an acceptance needs a name and a reason"))
}

impl Accepted {
    /// A file that is not there yet holds none.
    pub fn read(path: &Path) -> Fallible<Accepted> {
        let file: Accepted = if path.exists() { read_toml(path)? } else { Accepted::default() };
        match file.accepted.iter().find_map(|entry| Some((entry, unsigned(&entry.by, &entry.reason)?))) {
            Some((entry, fault)) => {
                Err(fault.prefixed(&format!("{}: {} `{}`", path.display(), entry.output, entry.row)))
            }
            None => Ok(file),
        }
    }

    /// Marks the accepted differences, and returns a warning for each acceptance that has lapsed.
    pub fn apply(&self, outputs: &mut [OutputComparison]) -> Vec<Diagnostic> {
        let by_id: HashMap<String, &Entry> = self.accepted.iter().map(|entry| (entry.id(), entry)).collect();
        let mut lapsed = by_id.clone();
        lapsed.retain(|_, entry| outputs.iter().any(|output| output.name == entry.output));
        for difference in outputs.iter_mut().flat_map(|output| &mut output.differences) {
            let is_same = |entry: &&&Entry| entry.left == difference.left && entry.right == difference.right;
            let entry = by_id.get(&difference.id).filter(is_same);
            difference.accepted = entry.map(|entry| Acceptance { by: entry.by.clone(), reason: entry.reason.clone() });
            lapsed.remove(&difference.id);
        }
        let warning = |Entry { output, row, column, left, right, .. }: &Entry| {
            Diagnostic::warning(format!(
                "an acceptance has lapsed: {output} no longer has `{left}` against `{right}` at `{row}`, `{column}`"
            ))
        };
        lapsed.into_values().map(warning).collect()
    }
}

/// Accepts the differences of `comparison` that have these `ids`, and adds them to the TOML file at `path`.
///
/// What the file already holds is left as it is.
pub fn accept(
    comparison: &mut Comparison,
    ids: &[String],
    by: &str,
    reason: &str,
    now: Timestamp,
    path: &Path,
) -> Result<(), Error> {
    unsigned(by, reason).map_or(Ok(()), Err)?;
    Accepted::read(path)?;
    // JSON's strings are TOML's too, except that TOML also escapes the delete character.
    let quoted = |text: &str| serde_json::Value::from(text).to_string().replace('\x7F', "\\u007F");
    let mut text = match fs::read(path) {
        Ok(bytes) => crate::decode::text(&bytes, None).unwrap_or_default().into_owned(),
        Err(_) if !path.exists() => String::new(),
        Err(error) => return Err(Diagnostic::io("read", path, &error).into()),
    };
    for id in ids {
        let mut all =
            comparison.outputs.iter().flat_map(|output| output.differences.iter().map(move |found| (output, found)));
        let (output, found) = all.find(|(_, found)| found.id == *id).ok_or_else(|| {
            Diagnostic::error(format!("no difference has the id `{id}`"))
                .hint("compare again: an id changes when either value does")
        })?;
        if found.accepted.is_none() {
            let at = now.to_string();
            let fields = [
                ("output", output.name.as_str()),
                ("row", &found.row),
                ("column", &found.column),
                ("left", &found.left),
                ("right", &found.right),
                ("by", by.trim()),
                ("reason", reason.trim()),
                ("at", &at),
            ];
            text.push_str(if text.is_empty() { "[[accepted]]\n" } else { "\n[[accepted]]\n" });
            text.extend(fields.map(|(name, value)| format!("{name} = {}\n", quoted(value))));
        }
    }
    save::replace(path, text)?;
    Accepted::read(path)?.apply(&mut comparison.outputs);
    Ok(())
}
