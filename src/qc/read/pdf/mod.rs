//! PDF: the glyphs of each page with their places, and the pieces that they make.
//!
//! A PDF has no rows or cells. Against an RTF or DOCX, `guided` checks that it is a printing of that document.
//! Otherwise `layout` finds its tables from the positions of its text.

mod glyphs;
pub(super) mod guided;
mod layout;

pub use glyphs::{Glyph, Page, pages};
pub use layout::pieces;
