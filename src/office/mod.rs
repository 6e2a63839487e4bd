//! The files of Microsoft Office, as far as they are shared by the readers of data and of outputs.

pub mod package;
pub mod workbook;
