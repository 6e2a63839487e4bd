//! Draws laid-out pages as PDF, as RTF and as plain text.

mod bookmarks;
pub mod foreign;
pub mod pdf;
mod png;
pub mod rtf;
pub mod text;
pub mod typed;
pub mod typst;

/// The tool as a file's properties name it. With no version, an upgrade need not move a hash.
const PRODUCER: &str = "tlfkit";
/// How far a superscript is raised, in ems.
const RISE: f32 = 0.33;
