//! The files of Microsoft Office, as far as they are shared by the readers of data and of outputs.

mod cell;
pub mod package;
pub mod tree;
pub mod workbook;

pub use cell::is_error_value;
