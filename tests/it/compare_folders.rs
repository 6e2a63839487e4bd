//! How the outputs of two folders pair, and how a combined file splits.
