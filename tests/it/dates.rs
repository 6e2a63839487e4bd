//! Dates, times and partial dates in listings.
