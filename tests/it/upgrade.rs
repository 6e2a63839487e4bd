//! What an earlier version approved and signed still checks.
