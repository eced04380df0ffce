//! A graph's `.properties` file, as WebGraph's Java and Rust libraries write it.
//!
//! The `webgraph` crate's own parser knows only what that crate writes.

use std::collections::HashMap;
use std::io::Read;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use dsi_bitstream::prelude::Codes;
use webgraph::graphs::bvgraph::CompFlags;

const MAX_FILE_BYTES: u64 = 1 << 20;
/// The decoder holds the lists of a whole window in memory.
const MAX_WINDOW: usize = 1 << 10;
const MAX_ZETA_K: usize = 32;

#[derive(Clone, Copy)]
pub struct Properties {
    pub nodes: usize,
    pub arcs: u64,
    pub window: usize,
    pub min_interval_length: usize,
    pub is_little_endian: bool,
    pub outdegrees: Codes,
    pub references: Codes,
    pub block_counts: Codes,
    pub blocks: Codes,
    pub intervals: Codes,
    pub residuals: Codes,
}

impl Properties {
    pub fn read(file: impl Read) -> Result<Self> {
        let map = java_properties::read(file.take(MAX_FILE_BYTES));
        let map = PropertyMap(map.context("it is no Java properties file")?);
        let class = map.text("graphclass").unwrap_or("BVGraph");
        ensure!(
            class.ends_with("BVGraph"),
            "graphclass is {class}, and only BVGraph is read"
        );
        let version: u32 = map.number("version", Some(0))?;
        ensure!(
            version <= 1,
            "version is {version}, and only 0 and 1 are known"
        );
        let window = map.number("windowsize", Some(7))?;
        ensure!(
            window <= MAX_WINDOW,
            "windowsize is {window}, and the limit is {MAX_WINDOW}"
        );
        let zeta_k = map.number("zetak", Some(3))?;
        ensure!(
            (1..=MAX_ZETA_K).contains(&zeta_k),
            "zetak is {zeta_k}, outside 1 to {MAX_ZETA_K}"
        );
        let endianness = map.text("endianness");
        let mut properties = Self {
            nodes: map.number("nodes", None)?,
            arcs: map.number("arcs", None)?,
            window,
            min_interval_length: map.number("minintervallength", Some(4))?,
            is_little_endian: match endianness {
                None | Some("big") => false,
                Some("little") => true,
                Some(other) => bail!("endianness is {other}, and neither big nor little"),
            },
            outdegrees: Codes::Gamma,
            references: Codes::Unary,
            block_counts: Codes::Gamma,
            blocks: Codes::Gamma,
            intervals: Codes::Gamma,
            residuals: Codes::Zeta(zeta_k),
        };
        let flags = map.text("compressionflags").unwrap_or("").split('|');
        for flag in flags.map(str::trim).filter(|flag| !flag.is_empty()) {
            let applied = properties.apply(flag, zeta_k);
            applied.with_context(|| format!("compressionflags has {flag}, which is not read"))?;
        }
        // Only the Rust library writes `endianness`, and it uses one code for both blocks and block
        // counts.
        if endianness.is_some() {
            properties.block_counts = properties.blocks;
        }
        Ok(properties)
    }

    /// Sets the code that a flag such as `BLOCK_COUNT_DELTA` names. `None` if the flag is not
    /// known.
    fn apply(&mut self, flag: &str, zeta_k: usize) -> Option<()> {
        let (part, name) = flag.rsplit_once('_')?;
        let code = match part {
            "OUTDEGREES" => &mut self.outdegrees,
            "REFERENCES" => &mut self.references,
            "BLOCK_COUNT" => &mut self.block_counts,
            "BLOCKS" => &mut self.blocks,
            "INTERVALS" => &mut self.intervals,
            "RESIDUALS" => &mut self.residuals,
            // The offsets are in a file of their own, which is not needed.
            "OFFSETS" => return Some(()),
            _ => return None,
        };
        *code = CompFlags::code_from_str(name, zeta_k)?;
        Some(())
    }
}

struct PropertyMap(HashMap<String, String>);

impl PropertyMap {
    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|value| value.trim())
    }

    fn number<T: FromStr>(&self, key: &str, default: Option<T>) -> Result<T> {
        let Some(text) = self.text(key) else {
            return default.with_context(|| format!("the property {key} is missing"));
        };
        let number = text.parse().ok();
        number.with_context(|| format!("{key} is {text}, which is no count"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a line can be made of, with spaces between: keys, values and the marks of the syntax.
    const PARTS: &[u8] = b"nodes= arcs= windowsize= zetak= minintervallength= version= endianness= \
        graphclass= compressionflags= 0 1 7 33 1025 -1 18446744073709551616 little BVGraph BLOCKS_ \
        RESIDUALS_ OFFSETS_ ZETA PI2 _ | = : # ! \\ \\u \\ud800 00e9 \t \x0c \r \n \n \n \n \0 \x81 \xff";

    #[test]
    fn any_text_gives_an_error_or_properties_within_the_limits() {
        let parts: Vec<_> = PARTS.split(|&byte| byte == b' ').collect();
        let mut random = fastrand::Rng::with_seed(1);
        let (mut accepted, mut refused) = (0, 0);
        for _ in 0..20_000 {
            let mut text = b"nodes=3\narcs=4\n".to_vec();
            for _ in 0..random.usize(..12) {
                text.extend(parts[random.usize(..parts.len())]);
            }
            if random.bool() {
                let at = random.usize(..text.len());
                text[at] = random.u8(..);
            }
            let Ok(properties) = Properties::read(&text[..]) else {
                refused += 1;
                continue;
            };
            accepted += 1;
            assert!(properties.window <= MAX_WINDOW);
            if let Codes::Zeta(k) = properties.residuals {
                assert!((1..=MAX_ZETA_K).contains(&k), "{}", text.escape_ascii());
            }
        }
        assert!(accepted > 1000 && refused > 1000, "{accepted}, {refused}");
    }
}
