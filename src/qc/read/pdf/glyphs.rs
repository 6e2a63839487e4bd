//! The text of a PDF's pages: each glyph with its character and its place, in the order that they are drawn.

use std::sync::Arc;

use hayro::hayro_interpret::font::{FontData, FontQuery, Glyph as Drawn, StandardFont};
use hayro::hayro_interpret::hayro_cmap::BfString;
use hayro::hayro_interpret::util::TransformExt;
use hayro::hayro_interpret::{
    BlendMode, ClipPath, Context, Device, GlyphDrawMode, Image, InterpreterCache, InterpreterSettings, Paint,
    PathDrawMode, SoftMask, interpret_page,
};
use hayro::hayro_syntax::Pdf;
use hayro::vello_cpu::kurbo::{Affine, BezPath, Point, Rect};

use crate::diagnostic::Fallible;
use crate::limits::{MOST_PAGES, damaged, within};
use crate::qc::read::Piece;

/// The units to an em in which hayro gives a glyph.
const EM: f64 = 1000.0;

/// One visible character. Places are in points, from the top left of the page as it is shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Glyph {
    pub character: char,
    pub left: f32,
    pub right: f32,
    pub baseline: f32,
    pub size: f32,
    /// Whether a space or a gap comes before it.
    pub starts_word: bool,
    /// Whether it is not on the line of the glyph before, or is to the left of it.
    pub starts_line: bool,
    /// Whether it is a superscript.
    pub is_raised: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Page {
    /// In the order that they are drawn, with no white space.
    pub glyphs: Vec<Glyph>,
    /// Its pictures, and the parts of it that cannot be read.
    pub others: Vec<Piece>,
}

/// Glyphs as text, with a space between words.
pub fn text_of(glyphs: &[Glyph]) -> String {
    let mut text = String::new();
    for glyph in glyphs {
        if glyph.starts_word && !text.is_empty() {
            text.push(' ');
        }
        super::super::append(&mut text, glyph.character.encode_utf8(&mut [0; 4]), glyph.is_raised);
    }
    text
}

#[derive(Default)]
struct Collector {
    page: Page,
    follows_space: bool,
    /// The baseline and the size of the last glyph that was not raised.
    line: (f32, f32),
}

impl Collector {
    fn add(&mut self, character: char, [left, right]: [f32; 2], baseline: f32, size: f32) {
        if character.is_whitespace() || matches!(character, '\u{AD}' | '\u{200B}') {
            self.follows_space = true;
            return;
        }
        let last = self.page.glyphs.last();
        let rise = self.line.0 - baseline;
        let is_along = last.is_some_and(|last| left >= last.left - 0.1 * size);
        let is_near = last.is_some_and(|last| left - last.right < size);
        let is_raised =
            is_along && is_near && size < 0.9 * self.line.1 && rise > 0.15 * self.line.1 && rise < self.line.1;
        let starts_line = !is_along || (!is_raised && rise.abs() > 0.5 * size.max(self.line.1));
        let has_gap = last.is_none_or(|last| left - last.right > 0.15 * size);
        let starts_word = std::mem::take(&mut self.follows_space) || starts_line || has_gap;
        if !is_raised {
            self.line = (baseline, size);
        }
        self.page.glyphs.push(Glyph { character, left, right, baseline, size, starts_word, starts_line, is_raised });
    }
}

impl<'a> Device<'a> for Collector {
    fn draw_glyph(&mut self, glyph: &Drawn<'a>, outer: Affine, inner: Affine, _: &Paint<'a>, mode: &GlyphDrawMode) {
        if matches!(mode, GlyphDrawMode::Invisible) {
            return;
        }
        let text = match glyph.as_unicode() {
            Some(BfString::Char(character)) => character.to_string(),
            Some(BfString::String(text)) => text,
            None => {
                let unread = Piece::Unread("text in a font that does not say which characters it draws".into());
                if !self.page.others.contains(&unread) {
                    self.page.others.push(unread);
                }
                return;
            }
        };
        let advance = match glyph {
            Drawn::Outline(outline) => outline.advance_width().map_or(EM / 2.0, f64::from),
            Drawn::Type3(_) => EM / 2.0,
        };
        let place = |x: f64, y: f64| outer * inner * Point::new(x, y);
        let (origin, end) = (place(0.0, 0.0), place(advance, 0.0));
        let size = origin.distance(place(0.0, EM)) as f32;
        // A ligature's letters share its width.
        let characters: Vec<char> = crate::qc::label::without_ligatures(&text).chars().collect();
        let step = (end.x - origin.x) as f32 / characters.len() as f32;
        for (position, character) in characters.into_iter().enumerate() {
            let left = origin.x as f32 + step * position as f32;
            self.add(character, [left, left + step], origin.y as f32, size);
        }
    }

    fn draw_path(&mut self, _: &BezPath, _: Affine, _: &Paint<'a>, _: &PathDrawMode) {}
    fn draw_image(&mut self, _: Image<'a, '_>, _: Affine) {}
    fn set_soft_mask(&mut self, _: Option<SoftMask<'a>>) {}
    fn set_blend_mode(&mut self, _: BlendMode) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip_path(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'a>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}

/// A font that the file names and does not embed, as SAS does with Courier. Ours have the same widths.
fn stand_in(query: &FontQuery) -> Option<(FontData, u32)> {
    let standard: StandardFont = match query {
        FontQuery::Standard(font) => *font,
        FontQuery::Fallback(fallback) => fallback.pick_standard_font(),
    };
    let name = standard.postscript_name();
    let family = match name {
        _ if name.starts_with("Courier") => "Liberation Mono",
        _ if name.starts_with("Times") => "Liberation Serif",
        _ => "Liberation Sans",
    };
    let is_wanted = |data: &[u8]| {
        ttf_parser::Face::parse(data, 0).is_ok_and(|face| face.is_bold() == name.contains("Bold") && !face.is_italic())
    };
    let bundled = oxml_layout::bundled_fonts::bundled_font_data();
    let (_, data) = bundled.into_iter().find(|(name, data)| *name == family && is_wanted(data))?;
    Some((Arc::new(data), 0))
}

pub fn settings() -> InterpreterSettings {
    InterpreterSettings { font_resolver: Arc::new(stand_in), ..InterpreterSettings::default() }
}

pub fn pages(bytes: &[u8]) -> Fallible<Vec<Page>> {
    let pdf = Pdf::new(bytes.to_vec()).map_err(|_| damaged("it is no PDF, or it needs a password"))?;
    within(pdf.pages().len(), MOST_PAGES, "pages")?;
    let cache = InterpreterCache::new();
    let mut pages = Vec::new();
    for page in pdf.pages().iter() {
        let (width, height) = page.render_dimensions();
        let bounds = Rect::new(0.0, 0.0, width.into(), height.into());
        let mut context =
            Context::new(page.initial_transform(true).to_kurbo(), bounds, &cache, page.xref(), settings());
        let mut collector = Collector::default();
        interpret_page(page, &mut context, &mut collector);
        pages.push(collector.page);
    }
    Ok(pages)
}
