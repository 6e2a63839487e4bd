//! Data files, seen through a listing. The reference files' contents were read with pyreadstat.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Float32Array, Int64Array, RecordBatch, StringArray, Time64MicrosecondArray,
    TimestampMillisecondArray,
};
use arrow_schema::{Field, Schema};
use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{XportMetadata, XportSchema, XportValue, XportVariable, XportWriter};

use crate::support::{Project, shared};

/// A listing of `fields` from the subject dataset, which is `file`.
pub fn listing(file: &str, bytes: impl AsRef<[u8]>, settings: &str, fields: &str) -> Project {
    let project = Project::empty();
    project.write("s/study.toml", format!("study.id = 'T'\npopulations.all = {{}}\n[data]\n{settings}"));
    project.write(&format!("s/data/{file}"), bytes).listing(&format!("fields = {fields}"));
    project
}

pub fn lines(project: &Project) -> Vec<String> {
    project.build().records("l-2").iter().map(|record| record.join("|")).collect()
}

const FIELDS: &str = "['USUBJID', 'DOSE', 'ADT', 'ATM', 'ADTM']";
const EXPECTED: [&str; 2] = ["0012|0.1|2020-01-05|09:30:00|2020-01-05 09:30:15", "0013||||"];

pub fn parquet() -> Vec<u8> {
    let columns: [(&str, ArrayRef); 6] = [
        ("usubjid", Arc::new(StringArray::from(vec![" 0012", "0013 "]))),
        ("DOSE", Arc::new(Float32Array::from(vec![Some(0.1), None]))),
        ("ADT", Arc::new(Date32Array::from(vec![Some(18_266), None]))),
        ("ATM", Arc::new(Time64MicrosecondArray::from(vec![Some(34_200_000_000), None]))),
        ("ADTM", Arc::new(TimestampMillisecondArray::from(vec![Some(1_578_216_615_000), None]))),
        ("HUGE", Arc::new(Int64Array::from(vec![1, (1 << 53) + 1]))),
    ];
    let fields = columns.iter().map(|(name, array)| {
        Field::new(*name, array.data_type().clone(), true).with_metadata([("label", format!("The {name}"))])
    });
    let batch = RecordBatch::try_new(
        Arc::new(Schema::new(fields.collect::<Vec<_>>())),
        columns.map(|(_, array)| array).to_vec(),
    )
    .unwrap();
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn transport() -> Vec<u8> {
    let mut schema = XportSchema::builder();
    schema.dataset_name("ADSL");
    for (name, format) in [("USUBJID", ""), ("DOSE", "BEST"), ("ADT", "DATE"), ("ATM", "TIME"), ("ADTM", "E8601DT")] {
        let (kind, length) =
            if name == "USUBJID" { (SasVariableType::Character, 100) } else { (SasVariableType::Numeric, 8) };
        let mut variable = XportVariable::builder();
        variable
            .short_name(name)
            .short_label(format!("The {name}"))
            .short_format(format)
            .value_type(kind)
            .value_length(length);
        schema.add_variable(variable);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let writer = XportWriter::from_file(file.reopen().unwrap(), XportMetadata::builder().build()).unwrap();
    let mut writer = writer.write_schema(schema.try_build().unwrap()).unwrap();
    for (id, numbers) in [("0012", [0.1, 21_919.0, 34_200.0, 1_893_835_815.0]), ("0013", [1.0; 4])] {
        writer
            .write_record(&[XportValue::from(id)].into_iter().chain(numbers.map(XportValue::from)).collect::<Vec<_>>())
            .unwrap();
    }
    writer.finish().unwrap();
    // The second record's numbers become the missing values `.`, `.A`, `.Z` and `._`.
    let mut bytes = std::fs::read(file.path()).unwrap();
    let numbers = bytes.windows(4).rposition(|window| window == b"0013").unwrap() + 100;
    for (index, code) in b".AZ_".iter().enumerate() {
        bytes[numbers + 8 * index..][..8].copy_from_slice(&[*code, 0, 0, 0, 0, 0, 0, 0]);
    }
    bytes
}

#[test]
fn each_format_gives_the_same_values_with_its_labels() {
    let csv = "USUBJID,DOSE,ADT,ATM,ADTM\n0012,0.10,05JAN2020,9:30,2020-01-05T09:30:15\n0013,.,,NA,\n";
    for (file, bytes, header) in [
        ("adsl.csv", csv.into(), "Dose|ADT"),
        ("ADSL.XPT", transport(), "Dose|The ADT"),
        ("Adsl.parquet", parquet(), "Dose|The ADT"),
    ] {
        let lines = lines(&listing(file, bytes, "labels.dose = 'Dose'", FIELDS));
        assert!(lines[0].contains(header), "{file}: {lines:?}");
        assert_eq!(lines[1..], EXPECTED, "{file}");
    }
}

#[test]
fn identifiers_keep_their_digits() {
    let project = listing(
        "adsl.csv",
        "USUBJID,SITE,KIT\n1.10,007,12345678901234567\n1.1,12,1\n",
        "",
        "['USUBJID', 'SITE', 'KIT']",
    );
    assert_eq!(lines(&project)[1..], ["1.1|12|1", "1.10|007|12345678901234567"]);
    listing("adsl.parquet", parquet(), "", "['HUGE']").fails(&["record 2: HUGE", "out of range"]);
}

#[test]
fn a_stray_word_among_numbers_is_an_error_only_in_a_column_in_use() {
    let csv = "USUBJID,AGE,SEX\n1,30,F\n\n2,unknown,M\n3,50,F\n";
    listing("adsl.csv", csv, "", "['AGE']")
        .fails(&["adsl.csv: line 4: AGE is `unknown`, which is not a number", "[data.types]"]);
    assert_eq!(lines(&listing("adsl.csv", csv, "", "['SEX']")).len(), 4);
    assert_eq!(lines(&listing("adsl.csv", csv, "types.age = 'text'", "['AGE']"))[2], "unknown");
    assert_eq!(lines(&listing("adsl.csv", csv, "datasets.adsl.missing = ['unknown']", "['AGE', 'SEX']"))[2], "|M");
}

#[test]
fn csv_reads_with_a_mark_another_delimiter_or_a_declared_encoding() {
    let utf16: Vec<u8> =
        "\u{FEFF} usubjid \tNAME\r\n1\tRenée\r\n\t\r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    for (bytes, settings) in [
        (&utf16[..], ""),
        ("sep=;\nUSUBJID;NAME\n1;Renée".as_bytes(), ""),
        (b"USUBJID,NAME\n1,Ren\xE9e\n", "encoding = 'windows-1252'"),
    ] {
        assert_eq!(lines(&listing("adsl.csv", bytes, settings, "['NAME']"))[1..], ["Renée"]);
    }
    listing("adsl.csv", b"USUBJID,NAME\n1,Ren\xE9e\n", "", "['NAME']")
        .fails(&["line 2 is not valid UTF-8", "`encoding`"]);
}

#[test]
fn a_date_that_could_be_read_two_ways_needs_its_order_declared() {
    let csv = "USUBJID,ADT\n1,01/02/2020\n2,3.4.2020\n";
    listing("adsl.csv", csv, "", "['ADT']").fails(&["line 2: ADT is `01/02/2020`", "date_order"]);
    assert_eq!(lines(&listing("adsl.csv", csv, "date_order = 'dmy'", "['ADT']"))[1..], ["2020-02-01", "2020-04-03"]);
    assert_eq!(lines(&listing("adsl.csv", csv, "date_order = 'mdy'", "['ADT']"))[1..], ["2020-01-02", "2020-03-04"]);
}

#[test]
fn broken_files_are_errors_and_never_shorter_datasets() {
    let (xpt, parquet) = (transport(), parquet());
    let cases: [(&str, &[u8], &str); 10] = [
        ("adsl.csv", b"USUBJID,DOSE\n1,2\n2\n", "line 3 has 1 values, but the header has 2"),
        ("adsl.csv", b"USUBJID,DOSE\n1,\"2\n2,3\n", "line 2: a quote is never closed"),
        ("adsl.csv", b"", "the file is empty"),
        ("adsl.csv", b"USUBJID,DOSE,dose\n1,2,3\n", "two variables are named dose"),
        ("adsl.csv", b"USUBJID,DOSE\n1,2\n1,3\n", "subject 1 is in records 1 and 2"),
        ("adsl.csv", b"SUBJID,DOSE\n1,2\n", "has no subject identifier USUBJID"),
        ("adsl.xpt", &xpt[..xpt.len() - 80], "cut off"),
        ("adsl.xpt", &xpt[..xpt.len() - 7], "cut off"),
        ("adsl.xpt", b"USUBJID\n1\n", "not a SAS transport file"),
        ("adsl.parquet", &parquet[..parquet.len() - 20], "not a readable Parquet file"),
    ];
    for (file, bytes, message) in cases {
        listing(file, bytes, "", "['DOSE']").fails(&[file, message]);
    }
}

#[test]
fn two_files_for_one_dataset_need_a_choice() {
    let project = listing("adsl.xpt", transport(), "", FIELDS);
    project.data("adsl", "USUBJID\n1\n").fails(&["could be", "[data.datasets.ADSL]"]);
    assert_eq!(lines(project.edit("s/study.toml", "[data]", "[data.datasets.ADSL]\nfile = 'adsl.xpt'"))[1..], EXPECTED);
}

#[test]
#[cfg_attr(not(reference_data), ignore = "needs the reference data")]
fn transport_files_from_other_writers_read_in_both_versions() {
    let read = |file: &str, id: &str, fields: &str| {
        lines(&listing(
            "adsl.xpt",
            std::fs::read(shared(&format!("data/formats/xpt/{file}"))).unwrap(),
            &format!("id = '{id}'"),
            fields,
        ))
    };
    let sample = read("sample.xpt", "MYCHAR", "['MYNUM', 'MYDATE', 'DTIME', 'MYTIME']");
    assert_eq!(
        sample[2..],
        [
            "1.2|1880-05-06|1880-05-06 10:10:10|23:10:10",
            "-1000.3|1960-01-01|1960-01-01 00:00:00|00:00:00",
            "-1.4|1583-01-01|1583-01-01 00:00:00|16:10:10",
            "1000.3|||"
        ]
    );
    let long = read("dates_xpt_v8.xpt", "string_dt", "['dt', 'string_dates', 'times', 'missings']");
    assert!(long[0].starts_with("a very long label for testing accuracy of transformations|string_dates|"), "{long:?}");
    assert_eq!(long[1..3], ["1959-12-30 23:59:59|1959-12-30|23:59:59|1", "1959-12-31 00:00:00|1959-12-31|00:00:00|"]);
    for file in ["sas.xpt5", "sas.xpt8"] {
        assert_eq!(read(file, "i", "['i']")[1..], (1..=10).map(|n| n.to_string()).collect::<Vec<_>>());
    }
}
