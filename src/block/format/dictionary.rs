//! "Dictionaries": the numbers and the phrases that a text column names by rank.
//!
//! A compact code puts the terms in order of frequency: a term's *rank* is the place of its
//! codeword. A phrase is a pair of shorter terms, so none can contain itself.

use std::ops::Range;

use crate::bits::{BitReader, BitWriter, Cpu, EliasFano, width};
use crate::code::{InPlaceCode, codewords_of, lengths::limited};
use crate::fault::Fault;

pub(crate) const MAX_NUMBERS: usize = 1 << 17;
pub(crate) const MAX_PHRASES: usize = 1 << 16;
/// The most numbers in a phrase.
pub(crate) const MAX_PHRASE_LEN: usize = 8;

/// The widths that a rank can have, 0 included.
const WIDTHS: usize = width((MAX_NUMBERS + MAX_PHRASES) as u64) as usize + 1;
/// The longest codeword of a width.
const WIDTH_CODE_BITS: u32 = 8;

const BAD_PHRASE: Fault = Fault::Damaged("a phrase is not made of two shorter terms");

/// Where a term's numbers are among those of all terms.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Term(u32);

impl Term {
    const LEN_BITS: u32 = 4;

    #[inline(always)]
    fn new(start: usize, len: usize) -> Self {
        Self((start << Self::LEN_BITS | len) as u32)
    }

    #[inline(always)]
    pub(crate) fn start(self) -> usize {
        (self.0 >> Self::LEN_BITS) as usize
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.0 as usize % (1 << Self::LEN_BITS)
    }

    #[inline(always)]
    pub(crate) fn places(self) -> Range<usize> {
        self.start()..self.start() + self.len()
    }
}

/// A parsed dictionary, with every phrase spelled out.
pub(crate) struct Dictionary {
    /// The terms of one number, ascending.
    pub(crate) numbers: Vec<u64>,
    /// By rank.
    pub(crate) terms: Vec<Term>,
    /// The terms one after another, as places in `numbers`. The frequent ones lie together.
    pub(crate) spellings: Vec<u32>,
    /// How many terms have a codeword of each length, from 1 on.
    pub(crate) length_counts: Vec<u32>,
}

impl Dictionary {
    /// Parses and checks all of a shared model that holds a dictionary.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let reader = &mut BitReader::new(bytes);
        reader.take_at_most(0, "a block names a dictionary that it lacks")?;
        // How many terms there are of each length, from 1 on.
        let mut counts = [0; MAX_PHRASE_LEN];
        counts[0] = reader.take_at_most(MAX_NUMBERS, "a dictionary has too many numbers")?;
        let mut room = MAX_PHRASES;
        for count in &mut counts[1..] {
            *count = reader.take_at_most(room, "a dictionary has too many phrases")?;
            room -= *count;
        }
        let total = counts.iter().sum();
        let code = InPlaceCode::parse(reader, total)?;
        if code.len() != total || total == 0 {
            return Err(Fault::Damaged(
                "a dictionary's code does not suit its terms",
            ));
        }
        let mut numbers = Vec::new();
        EliasFano::parse(reader, counts[0])?.decode_into(bytes, &mut numbers)?;

        // Sort the terms by rank. For now each holds its place in the stored order, and its length.
        let lens = (1..)
            .zip(counts)
            .flat_map(|(len, count)| std::iter::repeat_n(len, count));
        let mut terms: Vec<Term> = (0..)
            .zip(lens)
            .map(|(at, len)| Term::new(at, len))
            .collect();
        code.sort_canonically(bytes, &mut terms)?;
        let (mut stored, mut end) = (vec![Term::default(); total], 0);
        for term in &mut terms {
            let at = term.start();
            *term = Term::new(end, term.len());
            (stored[at], end) = (*term, end + term.len());
        }

        let mut dictionary = Self {
            numbers,
            terms,
            spellings: vec![0; end + MAX_PHRASE_LEN],
            length_counts: code.classes().map(|class| class.count).collect(),
        };
        let (singles, phrases) = stored.split_at(counts[0]);
        for (term, place) in singles.iter().zip(0..) {
            dictionary.spellings[term.start()] = place;
        }
        Cpu::detect().run(
            #[inline(always)]
            || dictionary.spell(reader, phrases),
        )?;
        if reader.remaining() >= 8 {
            return Err(Fault::Damaged("a dictionary has bytes after its end"));
        }
        Ok(dictionary)
    }

    /// Reads the pair of each of `phrases`, which are in the stored order.
    #[inline(always)]
    fn spell(&mut self, reader: &mut BitReader, phrases: &[Term]) -> Result<(), Fault> {
        let [steps, firsts, gaps] = [(); 3].map(|()| WidthCode::parse(reader));
        let [steps, firsts, gaps] = [steps?, firsts?, gaps?];
        for of_one_len in phrases.chunk_by(|a, b| a.len() == b.len()) {
            let (mut left, mut right) = (0, 0);
            for phrase in of_one_len {
                let step = steps.take(reader)?;
                let (code, least) = if step == 0 {
                    (&gaps, right)
                } else {
                    (&firsts, 0)
                };
                (left, right) = (left + step, least + code.take(reader)?);
                let part = |rank: usize| self.terms.get(rank).copied().ok_or(BAD_PHRASE);
                let (left, right) = (part(left)?, part(right)?);
                if left.len() + right.len() != phrase.len() {
                    return Err(BAD_PHRASE);
                }
                for (to, from) in phrase.places().zip(left.places().chain(right.places())) {
                    self.spellings[to] = self.spellings[from];
                }
            }
        }
        Ok(())
    }
}

/// A code for numbers: a codeword for the number's width, then its bits below the top one.
struct WidthCode {
    /// For each prefix, the width and the length of its codeword.
    table: Vec<(u8, u8)>,
}

impl WidthCode {
    fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let lengths = InPlaceCode::parse(reader, WIDTHS)?.lengths(reader.bytes())?;
        if lengths.len() < WIDTHS
            || lengths
                .iter()
                .any(|&length| u32::from(length) > WIDTH_CODE_BITS)
        {
            return Err(Fault::Damaged(
                "a dictionary has a wrong code for its pairs",
            ));
        }
        let mut table = Vec::with_capacity(1 << WIDTH_CODE_BITS);
        let mut widths: Vec<(u8, u8)> = (0..).zip(lengths).collect();
        widths.sort_by_key(|&(_, length)| length);
        for (width, length) in widths {
            table.extend(std::iter::repeat_n(
                (width, length),
                1 << WIDTH_CODE_BITS >> length,
            ));
        }
        Ok(Self { table })
    }

    #[inline(always)]
    fn take(&self, reader: &mut BitReader) -> Result<usize, Fault> {
        let prefix = crate::bits::field(reader.bytes(), reader.position(), WIDTH_CODE_BITS);
        let &(width, length) = self.table.get(prefix as usize).ok_or(BAD_PHRASE)?;
        reader.skip(length.into())?;
        let low = reader.take(u32::from(width).saturating_sub(1))?;
        Ok((1 << width >> 1 | low) as usize)
    }
}

/// What a dictionary is written from.
pub(crate) struct DictionaryParts {
    /// Ascending.
    pub(crate) numbers: Vec<u64>,
    /// For each length from 2 on, the ranks of the two parts of each phrase, ascending.
    pub(crate) pairs: [Vec<[u32; 2]>; MAX_PHRASE_LEN - 1],
    /// The length of the codeword of each number, and then of each phrase.
    pub(crate) lengths: Vec<u8>,
}

impl DictionaryParts {
    pub(crate) fn write(&self) -> Vec<u8> {
        let mut writer = BitWriter::new();
        writer.put_number(0);
        writer.put_number(self.numbers.len() as u64);
        (self.pairs.iter()).for_each(|pairs| writer.put_number(pairs.len() as u64));
        InPlaceCode::write(&mut writer, &self.lengths);
        EliasFano::write(&mut writer, &self.numbers);

        // The numbers to write, each with its code: 0 for steps, 1 for firsts, 2 for gaps.
        let mut fields: Vec<(usize, u32)> = Vec::new();
        for pairs in &self.pairs {
            let mut before = [0, 0];
            for &[left, right] in pairs {
                fields.push((0, left - before[0]));
                fields.push(if left == before[0] {
                    (2, right - before[1])
                } else {
                    (1, right)
                });
                before = [left, right];
            }
        }
        let mut counts = [[1; WIDTHS]; 3];
        (fields.iter())
            .for_each(|&(code, number)| counts[code][width(number.into()) as usize] += 1);
        let codes = counts.map(|counts| {
            let lengths = limited(&counts, WIDTH_CODE_BITS);
            InPlaceCode::write(&mut writer, &lengths);
            Vec::from_iter(codewords_of(&lengths).zip(lengths.iter().copied()))
        });
        for (code, number) in fields {
            let width = width(number.into());
            let (codeword, length) = codes[code][width as usize];
            writer.put(codeword, length.into());
            writer.put(u64::from(number) ^ 1 << width >> 1, width.saturating_sub(1));
        }
        writer.finish()
    }
}
