//! A column of known values, saved in any usual way among any text, is read exactly or refused.
#![no_main]

mod command;

use command::*;
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    let _ = check(&mut Unstructured::new(data));
});

fn check(choices: &mut Unstructured) -> Result<()> {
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
    let told = told
        .map(|told| told.values)
        .map_err(|error| format!("{error:#}"));
    assert_eq!(told, Ok(values), "{}", bytes.escape_ascii());
    Ok(())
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
            terminal::grouped(value.unsigned_abs()).replace(',', &group.to_string())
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
