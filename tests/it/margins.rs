//! Margins on ratios, and codes of censoring.
