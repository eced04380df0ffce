//! Texts that would be misread as one of the formats of plain rows.

use anyhow::{Result, ensure};

use crate::basics::text::{Lines, is_comment};

/// Refuses a Pajek network, and says what it is.
pub fn refuse_text(lines: &mut Lines) -> Result<()> {
    let rows = lines.peek()?.split(|&byte| byte == b'\n');
    let rows = rows.map(<[u8]>::trim_ascii);
    let mut first_rows = rows
        .filter(|row| !row.is_empty() && !is_comment(row))
        .take(2);
    ensure!(
        !first_rows.any(|row| row.to_ascii_lowercase().starts_with(b"*vertices ")),
        "it is a Pajek network, a format that is not read"
    );
    Ok(())
}
