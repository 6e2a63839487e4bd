//! Parquet files.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatchReader, types};
use arrow_schema::{DataType, Field, TimeUnit};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_schema};

use super::{Column, Contents, Kind, Request, TextBuilder, Values};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::{MOST_RECORDS, within};

pub fn read(bytes: Vec<u8>, request: &Request<'_>) -> Fallible<Contents> {
    // The parquet crate panics on some damaged pages.
    catch_unwind(AssertUnwindSafe(|| decode(bytes.into(), request)))
        .unwrap_or_else(|_| Err(unreadable("a page is damaged")))
}

fn decode(bytes: Bytes, request: &Request<'_>) -> Fallible<Contents> {
    // Without the writer's Arrow schema, each Parquet type has one form: no dictionaries or views.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(bytes, options).map_err(unreadable)?;
    let names: Vec<String> = builder.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let file = builder.metadata().file_metadata();
    let declared = file.num_rows();
    within(usize::try_from(declared).unwrap_or(0), MOST_RECORDS, "records")?;
    let written = parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata()).ok();
    let mask = ProjectionMask::roots(builder.parquet_schema(), request.select(&names)?);
    let reader = builder.with_projection(mask).with_batch_size(8192).build().map_err(unreadable)?;
    let schema = reader.schema();
    let mut sinks: Vec<Sink> = schema.fields().iter().map(|field| Sink::new(field)).collect::<Fallible<_>>()?;
    let mut records = 0;
    for batch in reader {
        let batch = batch.map_err(unreadable)?;
        records += batch.num_rows();
        for (sink, array) in sinks.iter_mut().zip(batch.columns()) {
            sink.extend(array)?;
        }
    }
    if i64::try_from(records) != Ok(declared) {
        return Err(unreadable(format!("it declares {declared} records and holds {records}")));
    }
    let columns = schema.fields().iter().zip(sinks).map(|(field, sink)| {
        let label =
            written.as_ref().and_then(|schema| schema.field_with_name(field.name()).ok()?.metadata().get("label"));
        let values =
            if sink.kind == Kind::Text { sink.texts.finish() } else { Values::Numbers(sink.kind, sink.numbers) };
        Column {
            name: field.name().trim().to_owned(),
            label: label.map(|label| label.trim().to_owned()).unwrap_or_default(),
            values,
        }
    });
    Ok(Contents { names, columns: columns.collect(), records })
}

/// Gathers one column from the batches.
struct Sink {
    name: String,
    kind: Kind,
    numbers: Vec<f64>,
    texts: TextBuilder,
}

impl Sink {
    fn new(field: &Field) -> Fallible<Sink> {
        let kind = match field.data_type() {
            DataType::Utf8 | DataType::Binary | DataType::Boolean => Kind::Text,
            DataType::Null => Kind::Blank,
            DataType::Date32 => Kind::Date,
            DataType::Time32(_) | DataType::Time64(_) => Kind::Time,
            DataType::Timestamp(..) => Kind::DateTime,
            DataType::Float32 | DataType::Float64 | DataType::Decimal128(..) => Kind::Number,
            other if other.is_integer() => Kind::Number,
            other => {
                return Err(Diagnostic::error(format!("{} has the type {other}, which cannot be read", field.name()))
                    .hint("store it as text, a number, a date or a time"));
            }
        };
        Ok(Sink { name: field.name().clone(), kind, numbers: Vec::new(), texts: TextBuilder::default() })
    }

    fn extend(&mut self, array: &dyn Array) -> Fallible<()> {
        use TimeUnit::{Microsecond, Millisecond, Nanosecond};
        match array.data_type() {
            DataType::Utf8 => array.as_string::<i32>().iter().for_each(|text| self.texts.push(text.unwrap_or(""))),
            DataType::Binary => {
                for bytes in array.as_binary::<i32>() {
                    let text = str::from_utf8(bytes.unwrap_or_default());
                    self.texts.push(text.map_err(|_| {
                        Diagnostic::error(format!("{} is not UTF-8", self.name)).hint("store it as a string")
                    })?);
                }
            }
            DataType::Boolean => array
                .as_boolean()
                .iter()
                .for_each(|flag| self.texts.push(flag.map_or("", |flag| if flag { "TRUE" } else { "FALSE" }))),
            DataType::Null => self.numbers.extend(std::iter::repeat_n(f64::NAN, array.len())),
            DataType::Float64 => self.take::<types::Float64Type>(array, |value| value),
            // Widening 0.1 in binary would give 0.100000001490116, so it goes by its shortest decimal.
            DataType::Float32 => {
                self.take::<types::Float32Type>(array, |value| value.to_string().parse().unwrap_or(f64::NAN))
            }
            DataType::Decimal128(_, scale) => {
                self.take::<types::Decimal128Type>(array, |value| {
                    format!("{value}e{}", -i32::from(*scale)).parse().unwrap_or(f64::NAN)
                });
            }
            DataType::Int8 => self.take::<types::Int8Type>(array, f64::from),
            DataType::Int16 => self.take::<types::Int16Type>(array, f64::from),
            DataType::Int32 => self.take::<types::Int32Type>(array, f64::from),
            DataType::UInt8 => self.take::<types::UInt8Type>(array, f64::from),
            DataType::UInt16 => self.take::<types::UInt16Type>(array, f64::from),
            DataType::UInt32 => self.take::<types::UInt32Type>(array, f64::from),
            DataType::Int64 => self.take::<types::Int64Type>(array, |value| exact(value.into())),
            DataType::UInt64 => self.take::<types::UInt64Type>(array, |value| exact(value.into())),
            DataType::Date32 => self.take::<types::Date32Type>(array, f64::from),
            DataType::Time32(Millisecond) => {
                self.take::<types::Time32MillisecondType>(array, |value| f64::from(value) / 1e3)
            }
            DataType::Time64(Microsecond) => {
                self.take::<types::Time64MicrosecondType>(array, |value| value as f64 / 1e6)
            }
            DataType::Time64(Nanosecond) => self.take::<types::Time64NanosecondType>(array, |value| value as f64 / 1e9),
            DataType::Timestamp(Millisecond, _) => {
                self.take::<types::TimestampMillisecondType>(array, |value| value as f64 / 1e3)
            }
            DataType::Timestamp(Microsecond, _) => {
                self.take::<types::TimestampMicrosecondType>(array, |value| value as f64 / 1e6)
            }
            DataType::Timestamp(Nanosecond, _) => {
                self.take::<types::TimestampNanosecondType>(array, |value| (value / 1000) as f64 / 1e6)
            }
            other => return Err(unreadable(format!("{} has the type {other}", self.name))),
        }
        Ok(())
    }

    fn take<T: ArrowPrimitiveType>(&mut self, array: &dyn Array, convert: impl Fn(T::Native) -> f64) {
        self.numbers.extend(array.as_primitive::<T>().iter().map(|value| value.map_or(f64::NAN, &convert)));
    }
}

/// An integer that a double cannot hold becomes infinite, which the range check then refuses.
fn exact(value: i128) -> f64 {
    if value.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS { value as f64 } else { f64::INFINITY }
}

fn unreadable(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("not a readable Parquet file: {cause}"))
        .hint("it may be cut off or damaged; copy or export it again")
}
