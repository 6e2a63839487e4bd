//! The fonts, and the widths of text in them.

use std::collections::HashMap;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Fallible};
use crate::study::{Family, Twips};
use crate::text::{LOWER, MARKER, PAGE, PAGES, RAISE};

/// The size of a superscript, as a share of the text's size.
pub const RAISED_SIZE: f32 = 0.66;
/// A page number is given the room of these digits, since layout comes before the count.
const WIDEST_PAGE: &str = "000000";

/// Each bundled font, with the font of the same metrics that RTF names. In the order of [`Family`].
const BUNDLED: [(&str, &str); 3] =
    [("Liberation Mono", "Courier New"), ("Liberation Serif", "Times New Roman"), ("Liberation Sans", "Arial")];

pub type FontData = Arc<dyn AsRef<[u8]> + Send + Sync>;

#[derive(Debug, Clone, Copy, Default)]
pub struct Glyph {
    pub id: u16,
    /// In ems.
    pub advance: f32,
}

/// One font file.
pub struct Face {
    /// The position of its family in [`Fonts::families`].
    pub family: usize,
    pub data: FontData,
    ascii: Vec<Option<Glyph>>,
    glyphs: HashMap<char, Glyph>,
}

impl Face {
    fn new(family: usize, data: FontData) -> Option<Face> {
        let face = ttf_parser::Face::parse((*data).as_ref(), 0).ok()?;
        let mut glyphs = HashMap::new();
        for table in face.tables().cmap?.subtables.into_iter().filter(ttf_parser::cmap::Subtable::is_unicode) {
            table.codepoints(|code| {
                if let Some((c, id)) =
                    char::from_u32(code).filter(|c| !c.is_control()).zip(table.glyph_index(code).filter(|id| id.0 != 0))
                {
                    let advance = f32::from(face.glyph_hor_advance(id).unwrap_or(0)) / f32::from(face.units_per_em());
                    glyphs.insert(c, Glyph { id: id.0, advance });
                }
            });
        }
        let ascii = ('\0'..'\u{80}').map(|c| glyphs.get(&c).copied()).collect();
        Some(Face { family, data: data.clone(), ascii, glyphs })
    }

    pub fn glyph(&self, c: char) -> Option<Glyph> {
        self.ascii.get(c as usize).copied().unwrap_or_else(|| self.glyphs.get(&c).copied())
    }
}

/// The bundled families, regular and then bold, followed by the study's own fonts.
pub struct Fonts {
    pub faces: Vec<Face>,
    /// The names that RTF uses.
    pub families: Vec<String>,
}

impl Fonts {
    pub fn bundled() -> Fallible<Fonts> {
        let all = oxml_layout::bundled_fonts::bundled_font_data();
        let mut faces = Vec::new();
        for (family, (name, _)) in BUNDLED.iter().enumerate() {
            for bold in [false, true] {
                let fits = |data: &[u8]| {
                    ttf_parser::Face::parse(data, 0).is_ok_and(|face| face.is_bold() == bold && !face.is_italic())
                };
                let face = all
                    .iter()
                    .find(|(known, data)| known == name && fits(data))
                    .and_then(|(_, data)| Face::new(family, Arc::new(*data)));
                faces.push(face.ok_or_else(|| {
                    Diagnostic::error(format!("this build of tlfkit lacks the font {name}"))
                        .hint("install it again with `--locked`")
                })?);
            }
        }
        Ok(Fonts { faces, families: BUNDLED.iter().map(|(_, name)| (*name).to_owned()).collect() })
    }

    /// Every font file, with the italics that only prose uses.
    pub fn files(&self) -> impl Iterator<Item = FontData> {
        let italics = oxml_layout::bundled_fonts::bundled_font_data().into_iter().filter(|(name, data)| {
            BUNDLED.iter().any(|(own, _)| own == name)
                && ttf_parser::Face::parse(data, 0).is_ok_and(|face| face.is_italic())
        });
        self.faces.iter().map(|face| face.data.clone()).chain(italics.map(|(_, data)| Arc::new(data) as FontData))
    }

    /// Adds a font for the characters that the others lack.
    pub fn add(&mut self, bytes: Vec<u8>) -> Fallible<()> {
        let name = ttf_parser::Face::parse(&bytes, 0).ok().and_then(|face| {
            let names = face.names().into_iter().filter(|name| name.name_id == ttf_parser::name_id::FAMILY);
            names.filter_map(|name| name.to_string()).min_by_key(|name| !name.is_ascii())
        });
        let (name, face) = name.zip(Face::new(self.families.len(), Arc::new(bytes))).ok_or_else(|| {
            Diagnostic::error("this is not a TrueType or OpenType font").hint("name a .ttf, .otf or .ttc file")
        })?;
        // A semicolon would end the name in RTF's font table.
        self.families.push(name.replace(';', " "));
        self.faces.push(face);
        Ok(())
    }
}

/// A stretch of one line in one face and position.
#[derive(Debug, Clone, Copy)]
pub struct Run<'t> {
    pub text: &'t str,
    pub face: usize,
    pub raised: bool,
    /// [`PAGE`] or [`PAGES`], in which case the text is only a stand-in.
    pub field: Option<char>,
}

/// A family, size and weight.
#[derive(Clone, Copy)]
pub struct Style<'a> {
    pub fonts: &'a Fonts,
    pub family: Family,
    pub size: Twips,
    pub bold: bool,
}

impl<'a> Style<'a> {
    pub fn bolded(self, bold: bool) -> Style<'a> {
        Style { bold, ..self }
    }

    /// The name of the font that the PDF embeds.
    pub fn typeface(&self) -> &'static str {
        BUNDLED[self.family as usize].0
    }

    /// The first face that has `c`: this style's, then the study's own, then the other bundled ones.
    fn find(&self, c: char) -> Option<(usize, Glyph)> {
        let weight = usize::from(self.bold);
        let faces = [self.family as usize * 2 + weight]
            .into_iter()
            .chain(BUNDLED.len() * 2..self.fonts.faces.len())
            .chain((0..BUNDLED.len()).map(|family| family * 2 + weight));
        faces.into_iter().find_map(|face| Some((face, self.fonts.faces[face].glyph(c)?)))
    }

    /// Each character of marked text with its byte offset, its width, and whether it is raised.
    pub fn advances(self, text: &str) -> impl Iterator<Item = (usize, char, f64, bool)> {
        let mut raised = false;
        text.char_indices().map(move |(at, c)| {
            raised = matches!(c, RAISE | MARKER) || (raised && c != LOWER);
            let ems = |c: char| self.find(c).map_or(0.0, |(_, glyph)| glyph.advance);
            let ems = match c {
                RAISE | MARKER | LOWER => 0.0,
                PAGE | PAGES => WIDEST_PAGE.chars().map(ems).sum(),
                _ => ems(c),
            };
            (at, c, f64::from(ems * if raised { RAISED_SIZE } else { 1.0 }) * f64::from(self.size), raised)
        })
    }

    /// The width of one line.
    pub fn exact_width(&self, line: &str) -> f64 {
        self.advances(line).map(|(_, _, width, _)| width).sum()
    }

    pub fn width(&self, line: &str) -> Twips {
        self.exact_width(line).ceil().min(1e8) as Twips
    }

    pub fn runs(self, line: &str) -> impl Iterator<Item = Run<'_>> {
        let (mut rest, mut raised) = (line, false);
        std::iter::from_fn(move || {
            let is_mark = |c: char| (RAISE..=PAGES).contains(&c);
            let face_of = |c: char| self.find(c).map(|(face, _)| face);
            let own = self.family as usize * 2 + usize::from(self.bold);
            loop {
                let first = rest.chars().next()?;
                if !is_mark(first) {
                    let face = face_of(first);
                    let (text, after) =
                        rest.split_at(rest.find(|c: char| is_mark(c) || face_of(c) != face).unwrap_or(rest.len()));
                    rest = after;
                    return Some(Run { text, face: face.unwrap_or(own), raised, field: None });
                }
                rest = &rest[first.len_utf8()..];
                match first {
                    PAGE | PAGES => return Some(Run { text: "", face: own, raised, field: Some(first) }),
                    mark => raised = mark != LOWER,
                }
            }
        })
    }

    /// Fails on a character that would print wrongly or not at all.
    pub fn check(&self, text: &str) -> Fallible<()> {
        // Hebrew, Arabic, and the scripts of South and Southeast Asia reorder or join their letters.
        let needs_shaping = |c: char| matches!(c, '\u{590}'..='\u{109F}' | '\u{1780}'..='\u{17FF}' | '\u{FB1D}'..='\u{FDCF}' | '\u{FE70}'..='\u{FEFC}');
        let unprintable =
            |c: &char| needs_shaping(*c) || (*c != '\n' && !(RAISE..=PAGES).contains(c) && self.find(*c).is_none());
        let Some(c) = text.chars().find(unprintable) else { return Ok(()) };
        let context: String =
            text.chars().filter(|c| !(RAISE..=PAGES).contains(c)).take(60).flat_map(char::escape_debug).collect();
        let name = format!("`{}` (U+{:04X}), in \"{context}\"", c.escape_debug(), u32::from(c));
        Err(if c.is_control() {
            Diagnostic::error(format!("cannot print the control character {name}"))
                .hint("remove it from the text, or check `encoding` under [data] in study.toml")
        } else if needs_shaping(c) {
            Diagnostic::error(format!("cannot set the script of {name}"))
                .hint("right-to-left and joined scripts are not supported; use a translation")
        } else {
            Diagnostic::error(format!("no font has the character {name}"))
                .hint("name a font file that has it in `extra_fonts` under [page] in study.toml")
        })
    }
}
