//! Tables, listings and figures read from PDF.
