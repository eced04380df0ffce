//! The notes on a command's inputs. Shards tend to have the same ones, which are shown once.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use crate::basics::input;
use crate::basics::terminal::{self, counted};

/// Shows the notes on each input, in the order in which they first came.
pub fn show_notes(inputs: &[(&PathBuf, Vec<String>)]) {
    let mut counts = HashMap::<_, u64>::new();
    for (_, notes) in inputs {
        for note in HashSet::<_>::from_iter(notes) {
            *counts.entry(note).or_default() += 1;
        }
    }
    for (path, notes) in inputs {
        let first = input::label(path);
        for (note, count) in notes.iter().filter_map(|note| counts.remove_entry(note)) {
            terminal::note(match count - 1 {
                _ if inputs.len() == 1 => note.clone(),
                0 => format!("{first}: {note}"),
                others => format!("{first} and {}: {note}", counted(others, "other input")),
            });
        }
    }
}
