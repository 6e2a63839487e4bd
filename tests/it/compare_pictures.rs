//! Pictures are compared by their pixels.
