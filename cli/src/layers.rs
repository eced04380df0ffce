//! Tests that the command's modules use each other in one direction only.

use std::collections::BTreeSet;
use std::path::Path;

/// Each may use only those after it.
const LAYERS: [&str; 4] = ["subcommands", "convert", "formats", "basics"];

/// A path from the crate's root, such as `["basics", "text"]`.
type ModulePath = Vec<String>;

fn source_folder() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src"))
}

fn is_module(path: &[String]) -> bool {
    let path = source_folder().join(path.join("/"));
    path.is_dir() || path.with_extension("rs").is_file()
}

/// Each module of the command, paired with each path in the crate that it names outside its tests.
fn uses() -> Vec<(ModulePath, ModulePath)> {
    let mut uses = Vec::new();
    for file in walkdir::WalkDir::new(source_folder()) {
        let file = file.unwrap().into_path();
        if file.is_dir() {
            continue;
        }
        let source = std::fs::read_to_string(&file).unwrap();
        let file = file
            .strip_prefix(source_folder())
            .unwrap()
            .with_extension("");
        let names = file.iter().map(|name| name.to_str().unwrap().to_owned());
        let user: ModulePath = names.filter(|name| name != "mod").collect();
        if user.ends_with(&["layers".to_owned()]) {
            continue;
        }
        let source = source.split("mod tests {").next().unwrap();
        for (root, base) in [("crate::", &[][..]), ("super::", &user[..user.len() - 1])] {
            for path in source.split(root).skip(1).flat_map(paths_at) {
                uses.push((user.clone(), [base, &path].concat()));
            }
        }
    }
    uses
}

/// The paths that `text` starts with: one for `a::b`, and two for `a::{b, c}`.
fn paths_at(text: &str) -> Vec<ModulePath> {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || "_:".contains(c));
    let stem = &text[..text.len() - rest.len()];
    let endings = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    let endings = endings.map_or("self", |(endings, _)| endings).split(',');
    let path = |ending| {
        let names = stem.split("::").chain(str::split(ending, "::"));
        let names = names.filter(|name| !["", "self"].contains(name));
        names.map(str::to_owned).collect()
    };
    let endings = endings.map(str::trim).filter(|ending| !ending.is_empty());
    endings.map(path).collect()
}

#[test]
fn no_layer_uses_one_above_it() {
    let layer = |path: &ModulePath| {
        LAYERS
            .iter()
            .position(|name| path.first().is_some_and(|top| top == name))
    };
    for (user, used) in uses() {
        assert!(layer(&user) <= layer(&used), "{user:?} uses {used:?}");
    }
}

#[test]
fn the_modules_of_a_folder_form_no_circle() {
    // An arrow joins the two modules of one folder in which the user and the used path lie.
    let mut arrows = BTreeSet::new();
    for (user, used) in uses() {
        let shared = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
        if shared < user.len() {
            // A folder's `mod.rs` uses its modules, so they must not use its items or re-exports.
            let module = used.get(..=shared).filter(|module| is_module(module));
            let module = module.unwrap_or_else(|| panic!("{user:?} uses its parent's {used:?}"));
            arrows.insert((user[..=shared].to_vec(), module.to_vec()));
        }
    }
    assert!(!arrows.is_empty());
    // Remove the arrows to modules that use nothing, until only circles could be left.
    while !arrows.is_empty() {
        let users: BTreeSet<_> = arrows.iter().map(|(user, _)| user.clone()).collect();
        let count = arrows.len();
        arrows.retain(|(_, used)| users.contains(used));
        assert!(arrows.len() < count, "there is a circle among {arrows:?}");
    }
}
