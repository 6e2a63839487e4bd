//! Every visible character is matched, reported, or set aside by a named rule.
