//! The pictures of two outputs, and whether they are the same.

use super::report::{ABSENT, DifferenceKind, OutputComparison};
use crate::hash;

/// A picture as its file holds it. A drawing of a PDF has been painted, and is a PNG.
#[derive(Debug, Clone, PartialEq)]
pub struct Picture {
    /// In lower case: `png`, `jpeg`, `emf`, `wmf`, `bmp`, `svg` and so on.
    pub format: String,
    pub bytes: Vec<u8>,
}

/// Compares the pictures of two outputs in order.
pub fn compare(sides: [&[&Picture]; 2], found: &mut OutputComparison) {
    for position in 0..sides[0].len().max(sides[1].len()) {
        let pair = sides.map(|pictures| pictures.get(position));
        found.compared += usize::from(pair.iter().all(Option::is_some));
        if pair[0] != pair[1] {
            let [left, right] = pair.map(|picture| match picture {
                Some(picture) => format!("{} (hash {:.8})", picture.format, hash::of_bytes(&picture.bytes)),
                None => ABSENT.to_owned(),
            });
            found.differ(DifferenceKind::Picture, [&format!("(picture {})", position + 1), ""], [&left, &right]);
        }
    }
}
