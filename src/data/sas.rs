//! What the formats that come from SAS share.

use super::{Kind, Values};
use crate::calendar::SECONDS_PER_DAY;
use crate::diagnostic::Diagnostic;

/// SAS counts from 1960, and we count from 1970.
const EPOCH_DAYS: f64 = 3653.0;

/// Numbers of the kind that their format says.
pub fn numbers(format: &str, mut numbers: Vec<f64>) -> Values {
    // TOD shows the time of day of a time or of a datetime.
    let is_datetime =
        format.trim().to_uppercase().starts_with("TOD") && numbers.iter().any(|own| own.abs() > SECONDS_PER_DAY);
    let kind = if is_datetime { Kind::DateTime } else { kind_of_format(format) };
    let shift = match kind {
        Kind::Date => EPOCH_DAYS,
        Kind::DateTime => EPOCH_DAYS * SECONDS_PER_DAY,
        _ => 0.0,
    };
    numbers.iter_mut().for_each(|value| *value -= shift);
    Values::Numbers(kind, numbers)
}

/// SAS stores dates and times as plain numbers; only the format says what they are.
fn kind_of_format(format: &str) -> Kind {
    let upper = format.trim().to_uppercase();
    let name = upper.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let iso = ["E8601", "B8601", "IS8601"].iter().find_map(|prefix| name.strip_prefix(prefix));
    // These take a letter that chooses the separator, as in YYMMDDN.
    let separated = ["YYMMDD", "MMDDYY", "DDMMYY", "MMYY", "YYMM", "YYQ"]
        .iter()
        .any(|stem| name.strip_prefix(stem).is_some_and(|rest| matches!(rest, "" | "B" | "C" | "D" | "N" | "P" | "S")));
    match (name, iso) {
        (_, Some("DT" | "DZ" | "DN" | "DX" | "LX"))
        | (
            "DATETIME" | "DATEAMPM" | "DTDATE" | "MDYAMPM" | "NLDATM" | "DTMONYY" | "DTWKDATX" | "DTYEAR" | "DTYYQC",
            _,
        ) => Kind::DateTime,
        (_, Some("TM" | "TZ" | "TX" | "LZ")) | ("TIME" | "TIMEAMPM" | "HHMM" | "MMSS" | "TOD" | "NLTIME", _) => {
            Kind::Time
        }
        (_, Some("DA"))
        | ("DATE" | "MONYY" | "YYMON" | "WEEKDATE" | "WEEKDATX" | "WORDDATE" | "WORDDATX" | "JULIAN" | "NLDATE", _) => {
            Kind::Date
        }
        ("DAY" | "WEEKDAY" | "DOWNAME" | "JULDAY" | "MONNAME" | "MONTH" | "QTR" | "YEAR", _) => Kind::Date,
        _ if separated => Kind::Date,
        _ => Kind::Number,
    }
}

pub const ENCODING: &str =
    "if the text is not UTF-8, set `encoding` under [data] in study.toml, such as \"windows-1252\"";

pub fn cut_off() -> Diagnostic {
    Diagnostic::error("the file ends in the middle of its records").hint("it is cut off; copy or export it again")
}
