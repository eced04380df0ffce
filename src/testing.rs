//! What the unit tests share.

/// A seeded generator of test data (SplitMix64).
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.next() % bound
    }
}

/// The words by which [`BlockInfo::encoding`](crate::BlockInfo::encoding) names the choices.
pub(crate) const BLOCK_CHOICES: [&str; 19] = [
    "constant",
    "bit-packed",
    "delta",
    "divisor",
    "run-length",
    "phrases",
    "copies",
    "copying",
    "hubs",
    "inline",
    "Rice codes",
    "gaps",
    "values",
    "contexts",
    "own model of ranges",
    "own model of exact symbols;",
    "shared model of ranges",
    "shared model of exact symbols;",
    "exact symbols and ranges",
];

/// The path and the text of every source file under `folder`, for tests of how modules are layered.
#[cfg(test)]
pub(crate) fn source_files(folder: &std::path::Path) -> Vec<(std::path::PathBuf, String)> {
    let mut files = Vec::new();
    for item in std::fs::read_dir(folder).unwrap() {
        let path = item.unwrap().path();
        if path.is_dir() {
            files.extend(source_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = std::fs::read_to_string(&path).unwrap();
            files.push((path, source));
        }
    }
    files
}
