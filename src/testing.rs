//! What the unit tests share.

pub(crate) use crate::random::Random;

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
