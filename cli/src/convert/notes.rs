//! The notes on a command's inputs. Shards tend to have the same ones, which are shown once.

use std::collections::HashMap;
use std::path::Path;

use crate::basics::input;
use crate::basics::terminal::{self, counted};

pub struct Notes {
    input_count: usize,
    /// Each note and the first input that had it, in the order that they came.
    firsts: Vec<(String, String)>,
    counts: HashMap<String, u64>,
}

impl Notes {
    pub fn new(input_count: usize) -> Self {
        Self {
            input_count,
            firsts: Vec::new(),
            counts: HashMap::new(),
        }
    }

    pub fn add(&mut self, path: &Path, notes: Vec<String>) {
        for (index, note) in notes.iter().enumerate() {
            if notes[..index].contains(note) {
                continue;
            }
            let count = self.counts.entry(note.clone()).or_default();
            if *count == 0 {
                self.firsts.push((note.clone(), input::label(path)));
            }
            *count += 1;
        }
    }

    pub fn show(self) {
        for (note, first) in self.firsts {
            terminal::note(match self.counts[&note] - 1 {
                _ if self.input_count == 1 => note,
                0 => format!("{first}: {note}"),
                others => format!("{first} and {}: {note}", counted(others, "other input")),
            });
        }
    }
}
