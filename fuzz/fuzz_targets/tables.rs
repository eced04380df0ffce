//! Known values or edges, saved in any usual way among other columns, are read exactly or refused.
#![no_main]

use std::collections::{BTreeMap, BTreeSet};

use huffstore_cli::harness::{Contents, grouped, read};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    let choices = &mut Unstructured::new(data);
    let _ = match choices.int_in_range(0..=4) {
        Ok(0) => check_column(choices),
        Ok(3) => check_several_columns(choices),
        Ok(4) => check_near_times(choices),
        Ok(1) => check_edges(choices),
        _ => check_matrix(choices),
    };
});

fn check_column(choices: &mut Unstructured) -> Result<()> {
    let separator = *choices.choose(&[",", ";", "\t", "|", ", "])?;
    let line_end = *choices.choose(&["\n", "\r\n", "\r", "\n\n"])?;
    let (decimal, marks) = *choices.choose(&[("point", ('.', ',')), ("comma", (',', '.'))])?;
    let mut text = ["note", "n", "more"].join(separator) + line_end;
    let mut values = Vec::new();
    while !choices.is_empty() {
        let value = choices.arbitrary::<i64>()? >> choices.int_in_range(0..=63)?;
        let cells = [
            choices.arbitrary()?,
            spelled(value, marks, choices)?,
            choices.arbitrary()?,
        ];
        text += &cells.map(|cell| quoted(&cell, separator)).join(separator);
        text += line_end;
        values.push(i128::from(value));
    }
    let bytes: Vec<u8> = match values.len() % 2 {
        0 => text.into_bytes(),
        _ => format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    };

    let flags = format!("--column n --all-rows --decimal {decimal}");
    if let Ok(detected) = read(&flags, &bytes) {
        assert_eq!(detected.values, values, "{}", bytes.escape_ascii());
    }
    let separator = separator.replace('\t', "tab");
    let told = read(&format!("{flags} --separator {separator}"), &bytes);
    let told = told.map(|told| told.values);
    assert_eq!(told, Ok(values), "{}", bytes.escape_ascii());
    Ok(())
}

/// Floats, booleans and times side by side. Only their words can be compared.
fn check_several_columns(choices: &mut Unstructured) -> Result<()> {
    // The first row settles each column's type.
    let mut text = "x,is,t,who\n0.5,true,1970-01-01T00:00:00Z,Ada\n".to_owned();
    let mut columns = [vec![i128::from(0.5f64.to_bits())], vec![1], vec![0]];
    while !choices.is_empty() && columns[0].len() < 1000 {
        let (float, boolean): (f64, bool) = choices.arbitrary()?;
        let float = if float.is_nan() { f64::NAN } else { float };
        let [day, hour, offset] =
            [30, 23, 23].map(|last| choices.int_in_range(0..=last).unwrap_or(0));
        text += &format!(
            "{float:?},{boolean},1970-01-{:02} {hour:02}:00+{offset:02},Bo\n",
            day + 1
        );
        columns[0].push(float.to_bits().cast_signed().into());
        columns[1].push(boolean.into());
        columns[2].push((day * 24 + hour - offset) * 3600);
    }
    let table = read("--all-columns", text.as_bytes()).expect(&text);
    assert_eq!(table.companions, columns.concat(), "{text}");
    Ok(())
}

/// Random bytes are seldom nearly a time, so these are made of its parts.
fn check_near_times(choices: &mut Unstructured) -> Result<()> {
    let parts =
        "2024-02-29|-01-01|T23:59|:59|.|0|9|999999999|-|+|Z|:| |P|PT|Y|M|D|S|e|NaT|inf|é|\n";
    let parts = Vec::from_iter(parts.split('|'));
    let flags = *choices.choose(&[
        "--format text",
        "--format text-lists",
        "--all-columns",
        "--format text --type f32",
        "--format text --type datetime64[M]",
        "--format text --type datetime64[as,UTC]",
        "--format text --type timedelta64[W]",
    ])?;
    let mut text = String::new();
    while !choices.is_empty() {
        text += choices.choose(&parts)?;
    }
    drop(read(flags, text.as_bytes()));
    Ok(())
}

fn check_edges(choices: &mut Unstructured) -> Result<()> {
    let separator = *choices.choose(&[",", ";", "\t", "|", " "])?;
    let ends = *choices.choose(&[["u", "v"], ["node1", "node2"], ["from_id", "to_id"]])?;
    let first = *choices.choose(&["time", "creationDate", "weight", "edge_id"])?;
    let mut text = [first, ends[0], ends[1]].join(separator) + "\n";
    let mut edges = BTreeSet::new();
    while edges.is_empty() || !choices.is_empty() {
        let row: [u8; 3] = choices.arbitrary()?;
        text += &(row.map(|cell| cell.to_string()).join(separator) + "\n");
        edges.insert((row[1], row[2]));
    }
    if let Ok(detected) = read("--format edges", text.as_bytes()) {
        assert_eq!(edges_of(&detected), edges, "{text}");
    }
    for columns in ["2,3", &ends.join(",")] {
        let told = read(
            &format!("--format edges --columns {columns}"),
            text.as_bytes(),
        );
        assert_eq!(edges_of(&told.expect(&text)), edges, "{text}");
    }
    Ok(())
}

fn check_matrix(choices: &mut Unstructured) -> Result<()> {
    let field = *choices.choose(&["integer", "real"])?;
    let (symmetry, mirror_sign) =
        *choices.choose(&[("general", 0), ("symmetric", 1), ("skew-symmetric", -1)])?;
    let (mut body, mut sums) = (String::new(), BTreeMap::<_, i128>::new());
    while !choices.is_empty() {
        let (row, column) = (choices.int_in_range(0..=7)?, choices.int_in_range(0..=7)?);
        let value = i128::from(choices.arbitrary::<i32>()?);
        body += &format!("{} {} {value}\n", row + 1, column + 1);
        *sums.entry((row, column)).or_default() += value;
        if mirror_sign != 0 && row != column {
            *sums.entry((column, row)).or_default() += mirror_sign * value;
        }
    }
    let count = body.lines().count();
    let text = format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n8 8 {count}\n{body}");
    let matrix = read("", text.as_bytes()).expect(&text);
    assert!(edges_of(&matrix).iter().eq(sums.keys()), "{text}");
    let values = matrix.companions.iter().map(|&word| match field {
        "real" => f64::from_bits(word as u64),
        _ => word as f64,
    });
    assert!(values.eq(sums.values().map(|&sum| sum as f64)), "{text}");
    Ok(())
}

fn edges_of(graph: &Contents) -> BTreeSet<(u8, u8)> {
    let source = |position| graph.starts.partition_point(|&start| start <= position) - 1;
    let targets = graph.values.iter().enumerate();
    targets
        .map(|(position, &target)| (source(position) as u8, target as u8))
        .collect()
}

fn spelled(
    value: i64,
    (decimal, group): (char, char),
    choices: &mut Unstructured,
) -> Result<String> {
    let sign = if value < 0 { "-" } else { "" };
    let digits = value.unsigned_abs().to_string();
    Ok(match choices.int_in_range(0..=3)? {
        0 => format!("{value}"),
        1 => format!(
            "{value}{decimal}{}",
            "0".repeat(choices.int_in_range(1..=4)?)
        ),
        2 => format!(
            "{sign}{}{decimal}{}e{}",
            &digits[..1],
            &digits[1..],
            digits.len() - 1
        ),
        _ => format!(
            "{sign}{}",
            grouped(value.unsigned_abs()).replace(',', &group.to_string())
        ),
    })
}

/// Quotes only where it must, as spreadsheets do.
fn quoted(cell: &str, separator: &str) -> String {
    if cell.contains(['"', '\n', '\r']) || cell.contains(&separator[..1]) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}
