//! Joins whose condition compares the two datasets.
