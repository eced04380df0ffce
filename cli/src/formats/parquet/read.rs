//! Finds the columns that the user means, and stores them.

use anyhow::{Context, Result, bail, ensure};

use super::column::{ChosenColumn, Null, ValueReader};
use super::footer::ParquetFile;
use super::pandas::Part;
use super::schema::Column;
use crate::basics::failure::usage;
use crate::basics::graph::{EdgeValue, GraphBuilder, ValueColumn, node_id};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::stores::listing;
use crate::basics::values::{Chunk, Role, Typing, types};

pub fn read_columns(input: Input, import: &Import) -> Result<()> {
    let file = ParquetFile::open(input, import)?;
    if import.options.has_several_columns() {
        return read_table(&file, import);
    }
    let is_list = |column: &Column| column.list_depth > 0;
    let index = match import.options.column.first() {
        Some(wanted) => find(&file.columns, wanted)?,
        None if import.options.graph.any() && !file.columns.iter().any(is_list) => {
            return Err(choose_ends(&file.columns));
        }
        None => only_one_of_values(&file.columns, import)?,
    };
    if import.options.graph.any() && !is_list(&file.columns[index]) {
        return Err(choose_ends(&file.columns));
    }
    store(&file, index, Role::DATA, import)
}

fn read_table(file: &ParquetFile, import: &Import) -> Result<()> {
    let wanted = import.options.column.iter();
    let indexes = match import.options.all_columns {
        true => storable(file, import)?,
        false => (wanted.map(|wanted| find(&file.columns, wanted))).collect::<Result<_>>()?,
    };
    let names = Vec::from_iter(indexes.iter().map(|&index| &file.columns[index].name));
    import.options.check_column_names(&names)?;
    let roles = Vec::from_iter(names.iter().map(|name| Role::Column(name)));
    for (&index, &role) in indexes.iter().zip(&roles) {
        store(file, index, role, import)?;
    }
    import.destination.end_table(&roles)
}

/// The columns that `--all-columns` takes. Notes name the others.
fn storable(file: &ParquetFile, import: &Import) -> Result<Vec<usize>> {
    let all_names = Vec::from_iter(file.columns.iter().map(|column| &column.name));
    if let Some(indexes) = import.columns_to_continue(&all_names)? {
        return Ok(indexes);
    }
    let (mut indexes, mut of_other_types) = (Vec::new(), Vec::new());
    for (index, column) in file.columns.iter().enumerate() {
        match values_at(&file.columns, index) {
            Err(_) => of_other_types.push(column),
            // A footer's count of nulls may be missing or wrong, so the column is read once to find any.
            Ok(chosen) => match read_chunks(file, chosen, |_| Ok(())) {
                Ok(()) => indexes.push(index),
                Err(error) => {
                    let null: Null = error.downcast()?;
                    import.note(format!("column {:?} is left out: {null}", column.name));
                }
            },
        }
    }
    if !of_other_types.is_empty() {
        let names = names(of_other_types);
        import.note(format!(
            "left out, since a store has no such types: {names}"
        ));
    }
    Ok(indexes)
}

fn store(file: &ParquetFile, index: usize, role: Role, import: &Import) -> Result<()> {
    let (column, chosen) = (&file.columns[index], values_at(&file.columns, index)?);
    // A `--type` of numbers asks for the counts that the file has.
    let wants_counts = import.options.value_type.is_some_and(types::is_number);
    let of = (column.in_seconds.filter(|_| !wants_counts)).unwrap_or(chosen.value_type);
    import.shards.agree_on_unit(role, of, import.options)?;
    let mut entry = match column.list_depth {
        0 => import.destination.sequence(role, Typing::Declared(of))?,
        _ => import.destination.lists(role, Typing::Declared(of))?,
    };
    let place = || format!("column {:?}", column.name);
    read_chunks(file, chosen, |chunk| {
        chunk.convert(of).with_context(place)?;
        let (continued, lists) = chunk.split(&chunk.words);
        entry.extend(continued, of).with_context(place)?;
        for list in lists {
            entry.start_list()?;
            entry.extend(list, of).with_context(place)?;
        }
        Ok(())
    })?;
    entry.finish()
}

fn read_chunks(
    file: &ParquetFile,
    column: ChosenColumn,
    mut take: impl FnMut(&mut Chunk) -> Result<()>,
) -> Result<()> {
    let mut chunk = Chunk::default();
    for (group, rows) in file.row_groups() {
        let mut reader = ValueReader::new(file, column, group, rows)?;
        while reader.read(&mut chunk)? {
            chunk.value_type = column.value_type;
            take(&mut chunk)?;
        }
    }
    Ok(())
}

pub fn read_edges(input: Input, import: &Import) -> Result<()> {
    let file = ParquetFile::open(input, import)?;
    let wanted = (import.options.columns.as_deref()).ok_or_else(|| choose_ends(&file.columns))?;
    let (mut chosen, mut value_columns) = (Vec::<ChosenColumn>::new(), Vec::new());
    for wanted in wanted {
        let index = find(&file.columns, wanted)?;
        let is_new = chosen.iter().all(|earlier| earlier.index != index);
        ensure!(is_new, "--columns names column {wanted:?} twice");
        let column = edge_column_at(&file.columns, index, chosen.len() < 2)?;
        if chosen.len() >= 2 {
            let Column {
                name, in_seconds, ..
            } = &file.columns[index];
            let of = in_seconds.unwrap_or(column.value_type);
            value_columns.push(ValueColumn::of_type(Some(name), of));
        }
        chosen.push(column);
    }
    let mut graph = GraphBuilder::new(import);
    graph.set_columns(value_columns, None)?;
    let mut chunks = Vec::from_iter(chosen.iter().map(|_| Chunk::default()));
    let mut values = Vec::new();
    for (group, mut rows) in file.row_groups() {
        let reader = |&column| ValueReader::new(&file, column, group, rows.clone());
        let mut readers = chosen.iter().map(reader).collect::<Result<Vec<_>>>()?;
        // Each read gives the same number of rows, wherever the pages of its column end.
        while (readers.iter_mut().zip(&mut chunks)).try_fold(false, |any, (reader, chunk)| {
            reader.read(chunk).map(|more| any | more)
        })? {
            let len = chunks[0].words.len();
            ensure!(
                chunks.iter().all(|chunk| chunk.words.len() == len),
                "a column ends too soon"
            );
            for (chunk, column) in chunks.iter_mut().zip(&chosen).skip(2) {
                let Column {
                    name, in_seconds, ..
                } = &file.columns[column.index];
                chunk.value_type = column.value_type;
                let converted = in_seconds.map_or(Ok(()), |of| chunk.convert(of));
                converted.with_context(|| format!("column {name:?}"))?;
            }
            for (at, row) in (0..len).zip(&mut rows) {
                let node = |end: usize| {
                    node_id(chunks[end].words[at], chosen[end].value_type.integer_type())
                };
                values.clear();
                values.extend((chunks[2..].iter()).map(|chunk| EdgeValue::stated(chunk.words[at])));
                let added = node(0).and_then(|source| graph.add_with([source, node(1)?], &values));
                added.with_context(|| format!("row {row}"))?;
            }
        }
    }
    graph.finish()
}

/// The column of that name or that number from 1, or else of that name in any letter case.
fn find(columns: &[Column], wanted: &str) -> Result<usize> {
    let number = wanted.trim().parse::<usize>().ok();
    let tests: [&dyn Fn(usize) -> bool; 2] = [
        &|index| columns[index].name == wanted || Some(index + 1) == number,
        &|index| columns[index].name.eq_ignore_ascii_case(wanted),
    ];
    for fits in tests {
        match Vec::from_iter((0..columns.len()).filter(|&index| fits(index)))[..] {
            [] => {}
            [index] => return Ok(index),
            // With its sign, a number differs from a name that is all digits.
            [first, second, ..] => bail!(
                "{wanted:?} fits column {0}, called {1:?}, and column {2}, called {3:?}; \
                 pass +{0} or +{2} in its place",
                first + 1,
                columns[first].name,
                second + 1,
                columns[second].name
            ),
        }
    }
    bail!("there is no column {wanted:?}, only {}", names(columns))
}

/// The column that is read if no flag chooses one. An index that has no name is no rival to it.
fn only_one_of_values(columns: &[Column], import: &Import) -> Result<usize> {
    let with_values = (0..columns.len()).filter(|&index| columns[index].has_values);
    let (unnamed, rivals): (Vec<_>, Vec<_>) =
        with_values.partition(|&index| columns[index].part == Part::UnnamedIndex);
    let names_at = |indexes: &[usize]| names(indexes.iter().map(|&index| &columns[index]));
    let all = [&rivals[..], &unnamed].concat();
    let is_data = |&index: &usize| columns[index].part == Part::Data;
    ensure!(
        !all.is_empty(),
        "no column holds numbers, booleans, times or lists of those; there are {}",
        names(columns)
    );
    ensure!(
        rivals.iter().any(is_data),
        "only the index of pandas holds values; to store it, pass --column with {}",
        names_at(&all)
    );
    let [index] = rivals[..] else {
        bail!(
            "several columns hold values; pass --all-columns, or choose with --column: {}",
            names_at(&rivals)
        );
    };
    if columns.len() > 1 {
        (import.shards).agree_on_column(format!("{:?}", columns[index].name))?;
    }
    import.note((!unnamed.is_empty()).then(|| {
        let index = names_at(&unnamed);
        format!("the index of pandas is in {index}; --all-columns stores it too")
    }));
    Ok(index)
}

fn values_at(columns: &[Column], index: usize) -> Result<ChosenColumn> {
    let column @ Column { name, .. } = &columns[index];
    let Some(value_type) = column.value_type else {
        bail!(
            "column {name:?} does not hold integers, floats of 32 or 64 bits, booleans or times; cast it first"
        );
    };
    ensure!(
        column.list_depth <= 1,
        "column {name:?} holds lists of lists; flatten it first"
    );
    Ok(ChosenColumn { index, value_type })
}

fn edge_column_at(columns: &[Column], index: usize, is_end: bool) -> Result<ChosenColumn> {
    let column = &columns[index];
    ensure!(
        column.list_depth == 0,
        "column {:?} holds lists, not the ends or values of edges; --column reads a list a node",
        column.name
    );
    let chosen = values_at(columns, index)?;
    let (name, of) = (&column.name, chosen.value_type);
    ensure!(
        of.is_integer() || !is_end,
        "column {name:?} holds {of} values, which are no node ids"
    );
    Ok(chosen)
}

fn choose_ends(columns: &[Column]) -> anyhow::Error {
    usage(format!(
        "pass --columns with those of the edges' sources, targets and any values, from {}",
        names(columns)
    ))
}

fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    listing(&Vec::from_iter(
        columns.into_iter().map(|column| &column.name),
    ))
}
