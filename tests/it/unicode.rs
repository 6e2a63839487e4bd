//! Text in equivalent forms, and characters that no font has.
