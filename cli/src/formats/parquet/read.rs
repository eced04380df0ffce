//! Finds the columns that the user means, and stores them.

use anyhow::{Context, Result, bail, ensure};

use super::column::{IntegerColumn, IntegerReader};
use super::footer::ParquetFile;
use super::schema::Column;
use crate::basics::failure::usage;
use crate::basics::graph::{GraphBuilder, node_id};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::stores::listing;
use crate::basics::values::{Chunk, Role, Typing};

/// pandas saves an index that has no name as a column whose name starts with this.
const PANDAS_INDEX: &str = "__index_level_";

pub fn read_column(input: Input, import: &Import) -> Result<()> {
    let file = ParquetFile::open(input, import)?;
    let is_list = |column: &Column| column.list_depth > 0;
    let index = match &import.options.column {
        Some(wanted) => find(&file.columns, wanted, import)?,
        None if import.options.graph.any() && !file.columns.iter().any(is_list) => {
            return Err(choose_ends(&file.columns));
        }
        None => only_integers(&file.columns, import)?,
    };
    let (column, chosen) = (&file.columns[index], integers_at(&file.columns, index)?);
    let integer_type = chosen.integer_type;
    if let Some(unit) = column.time_unit {
        import.note(format!("its times are stored as counts of the unit {unit}"));
    }
    (import.shards).agree_on_unit(Role::DATA, integer_type.into(), import.options)?;
    let typing = Typing::Declared(integer_type.into());
    let mut entry = match column.list_depth {
        0 if import.options.graph.any() => return Err(choose_ends(&file.columns)),
        0 => import.destination.sequence(Role::DATA, typing)?,
        _ => import.destination.lists(Role::DATA, typing)?,
    };
    let mut chunk = Chunk::default();
    for (group, rows) in file.row_groups() {
        let mut reader = IntegerReader::new(&file, chosen, group, rows)?;
        while reader.read(&mut chunk)? {
            let (continued, lists) = chunk.split(&chunk.words);
            entry.extend(continued, integer_type)?;
            for list in lists {
                entry.start_list()?;
                entry.extend(list, integer_type)?;
            }
        }
    }
    entry.finish()
}

pub fn read_edges(input: Input, import: &Import) -> Result<()> {
    let file = ParquetFile::open(input, import)?;
    let Some([source, target]) = &import.options.columns else {
        return Err(choose_ends(&file.columns));
    };
    let indexes = [
        find(&file.columns, source, import)?,
        find(&file.columns, target, import)?,
    ];
    ensure!(
        indexes[0] != indexes[1],
        "the sources and the targets are both column {source:?}"
    );
    let [source, target] = indexes.map(|index| node_ids_at(&file.columns, index));
    let (source, target) = (source?, target?);
    let mut graph = GraphBuilder::new(import);
    let (mut sources, mut targets) = (Chunk::default(), Chunk::default());
    for (group, mut rows) in file.row_groups() {
        let reader = |column| IntegerReader::new(&file, column, group, rows.clone());
        let (mut source_reader, mut target_reader) = (reader(source)?, reader(target)?);
        // Each read gives the same number of rows, wherever the pages of its column end.
        while source_reader.read(&mut sources)? | target_reader.read(&mut targets)? {
            ensure!(
                sources.words.len() == targets.words.len(),
                "a column ends too soon"
            );
            for ((&from, &to), row) in sources.words.iter().zip(&targets.words).zip(&mut rows) {
                node_id(from, source.integer_type)
                    .and_then(|from| graph.add([from, node_id(to, target.integer_type)?]))
                    .with_context(|| format!("row {row}"))?;
            }
        }
    }
    graph.finish()
}

/// The column of that name, or else of that number from 1, or else of that name in any letter case.
fn find(columns: &[Column], wanted: &str, import: &Import) -> Result<usize> {
    let number = wanted.trim().parse::<usize>().ok();
    let tests: [&dyn Fn(usize) -> bool; 3] = [
        &|index| columns[index].name == wanted,
        &|index| Some(index + 1) == number,
        &|index| columns[index].name.eq_ignore_ascii_case(wanted),
    ];
    for fits in tests {
        match Vec::from_iter((0..columns.len()).filter(|&index| fits(index)))[..] {
            [] => {}
            [index] => {
                import.note(
                    number.filter(|&number| number != index + 1).map(|_| {
                        format!("{wanted:?} is taken for the name of column {}", index + 1)
                    }),
                );
                return Ok(index);
            }
            [first, second, ..] => bail!(
                "the name {wanted:?} fits columns {} and {}; pass a number",
                first + 1,
                second + 1
            ),
        }
    }
    bail!("there is no column {wanted:?}, only {}", names(columns))
}

fn only_integers(columns: &[Column], import: &Import) -> Result<usize> {
    let is_candidate = |&(index, column): &(usize, &Column)| {
        integers_at(columns, index).is_ok() && !column.name.starts_with(PANDAS_INDEX)
    };
    match &Vec::from_iter(columns.iter().enumerate().filter(is_candidate))[..] {
        [] => bail!(
            "no column holds integers, timestamps or lists of integers; there are {}",
            names(columns)
        ),
        &[(index, column)] => {
            if columns.len() > 1 {
                (import.shards).agree_on_column(format!("{:?}", column.name))?;
                import.note(format!(
                    "read {:?}, its only column of integers",
                    column.name
                ));
            }
            Ok(index)
        }
        several => bail!(
            "choose a column with --column: {}",
            names(several.iter().map(|&(_, column)| column))
        ),
    }
}

fn integers_at(columns: &[Column], index: usize) -> Result<IntegerColumn> {
    let column @ Column { name, .. } = &columns[index];
    let Some(integer_type) = column.integer_type else {
        bail!("column {name:?} does not hold integers or timestamps; cast it first");
    };
    ensure!(
        column.list_depth <= 1,
        "column {name:?} holds lists of lists; flatten it first"
    );
    Ok(IntegerColumn {
        index,
        integer_type,
    })
}

fn node_ids_at(columns: &[Column], index: usize) -> Result<IntegerColumn> {
    let column = &columns[index];
    ensure!(
        column.list_depth == 0,
        "column {:?} holds lists, not the ends of edges; --column reads a list a node",
        column.name
    );
    integers_at(columns, index)
}

fn choose_ends(columns: &[Column]) -> anyhow::Error {
    usage(format!(
        "pass --columns with those of the edges' sources and targets, from {}",
        names(columns)
    ))
}

fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    listing(&Vec::from_iter(
        columns.into_iter().map(|column| &column.name),
    ))
}
