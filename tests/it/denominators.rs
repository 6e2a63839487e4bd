//! Who is counted, and out of whom.
