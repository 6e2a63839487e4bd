//! The record of a comparison, and acceptances of whole outputs.
