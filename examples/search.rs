//! Indexes a folder of text files, and ranks the files that hold every word of a query.
//!
//! ```text
//! cargo run --release --example search -- FOLDER WORD...
//! ```

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use huffstore::{Store, Writer, WriterOptions};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [folder, query @ ..] = &arguments[..] else {
        return Err("usage: search FOLDER WORD...".into());
    };
    let mut files = Vec::new();
    find_files(Path::new(folder), &mut files)?;

    let mut writer = WriterOptions::new().create_stream(Vec::new())?;
    let vocabulary = write_index(&files, &mut writer)?;
    let store = Store::from_bytes(writer.finish()?)?;
    let (words, bytes) = (vocabulary.len(), store.file_bytes());
    println!(
        "{} files, {words} different words, {bytes} bytes of index",
        files.len()
    );

    // A word's list id is its rank in the vocabulary.
    let id = |word| vocabulary.binary_search(&word).ok().map(|rank| rank as u64);
    let terms: Option<Vec<u64>> = split_words(&query.join(" ")).map(id).collect();
    let hits = search(&store, &terms.unwrap_or_default())?;
    println!("{} files hold every word", hits.len());
    for &(score, document) in hits.iter().take(10) {
        println!("{score:6.2}  {}", files[document as usize].display());
    }
    Ok(())
}

fn find_files(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            find_files(&entry.path(), files)?;
        } else if entry.file_type()?.is_file() {
            files.push(entry.path());
        }
    }
    Ok(())
}

fn split_words(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// Stores each word's documents, how often it occurs in them, and each document's length.
/// Returns the words in the order of their lists.
fn write_index(files: &[PathBuf], writer: &mut Writer) -> Result<Vec<String>> {
    let mut occurrences: BTreeMap<String, Vec<u32>> = BTreeMap::new();
    let mut lengths = writer.sequence::<u32>("lengths")?;
    for (document, file) in (0..).zip(files) {
        let mut length = 0;
        for word in split_words(&String::from_utf8_lossy(&fs::read(file)?)) {
            occurrences.entry(word).or_default().push(document);
            length += 1;
        }
        lengths.push(length)?;
    }
    // The entries exist even if no file has a word.
    writer.sorted_lists::<u32>("documents")?;
    writer.lists::<u32>("frequencies")?;
    for places in occurrences.values() {
        let postings = places
            .chunk_by(u32::eq)
            .map(|same| (same[0], same.len() as u32));
        let (documents, frequencies): (Vec<u32>, Vec<u32>) = postings.unzip();
        writer.sorted_lists("documents")?.push(&documents)?;
        writer.lists("frequencies")?.push(&frequencies)?;
    }
    Ok(occurrences.into_keys().collect())
}

/// The documents that hold every term with their BM25 scores, best first.
fn search(store: &Store, terms: &[u64]) -> Result<Vec<(f64, u32)>> {
    const SATURATION: f64 = 1.2;
    const LENGTH_WEIGHT: f64 = 0.75;

    let documents = store.lists::<u32>("documents")?;
    let frequencies = store.lists::<u32>("frequencies")?;
    let lengths = store.sequence::<u32>("lengths")?.to_vec()?;
    let count = lengths.len() as f64;
    let mean_length = lengths.iter().copied().map(f64::from).sum::<f64>() / count;

    let (mut counts, mut rarities) = (Vec::new(), Vec::new());
    for &term in terms {
        let cursor = frequencies.cursor(term)?;
        rarities.push(((count + 1.0) / (cursor.len() as f64 + 0.5)).ln());
        counts.push(cursor);
    }
    let (mut common, mut hits) = (documents.intersection(terms)?, Vec::new());
    while let Some(document) = common.next().transpose()? {
        let length = f64::from(lengths[document as usize]) / mean_length;
        let damping = SATURATION * (1.0 + LENGTH_WEIGHT * (length - 1.0));
        let mut score = 0.0;
        // The document's position in a term's list is that of its frequency in the parallel one.
        for (term, &position) in common.positions()?.iter().enumerate() {
            let frequency = f64::from(
                counts[term]
                    .move_to(position)?
                    .ok_or("a frequency is missing")?,
            );
            score += rarities[term] * frequency * (SATURATION + 1.0) / (frequency + damping);
        }
        hits.push((score, document));
    }
    hits.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(hits)
}
