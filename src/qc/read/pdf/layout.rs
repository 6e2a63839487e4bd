//! Finds the paragraphs and rows of a PDF from the positions of its text.

use super::Page;
use crate::diagnostic::Fallible;
use crate::qc::read::Piece;

pub fn pieces(pages: &[Page]) -> Fallible<Vec<Piece>> {
    let mut pieces = Vec::new();
    for page in pages {
        for line in page.glyphs.chunk_by(|_, next| !next.starts_line) {
            pieces.push(Piece::Paragraph(super::glyphs::text_of(line)));
        }
        pieces.extend(page.others.iter().cloned());
        pieces.push(Piece::PageBreak);
    }
    Ok(pieces)
}
