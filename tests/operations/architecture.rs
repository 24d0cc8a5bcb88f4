//! The code against the map in `docs/architecture.md`.

use std::collections::HashMap;
use std::fs;

use crate::in_repository;

/// These share the server's context, and must not know of each other.
const PARTS: [&str; 4] = ["server", "web", "ingest", "pull"];

fn module_of(path: &str) -> &str {
    path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The top-level modules that follow `crate::`, alone or in braces.
fn imports(source: &str) -> Vec<&str> {
    let paths = source.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split_once('}').unwrap().0.split(',').map(str::trim).collect(),
        None => vec![rest],
    });
    paths.map(module_of).filter(|module| !module.is_empty()).collect()
}

#[test]
fn a_module_imports_only_from_its_own_row_and_those_above() {
    let page = fs::read_to_string(in_repository("docs/architecture.md")).unwrap();
    let cells = page.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let rows: HashMap<&str, usize> = cells
        .enumerate()
        .flat_map(|(row, cell)| cell.split("`src/").skip(1).map(move |it| (module_of(it), row)))
        .collect();
    let (source, mut checked, mut faults) = (in_repository("src"), 0, Vec::new());
    for entry in walkdir::WalkDir::new(&source).into_iter().map(Result::unwrap) {
        let path = entry.path().strip_prefix(&source).unwrap().to_str().unwrap();
        if !path.ends_with(".rs") || ["lib.rs", "main.rs"].contains(&path) {
            continue;
        }
        let own = module_of(path);
        let row = rows.get(own).unwrap_or_else(|| panic!("src/{own} is not on the map"));
        for used in imports(&fs::read_to_string(entry.path()).unwrap()) {
            checked += 1;
            let is_sideways = used != own && PARTS.contains(&own) && PARTS.contains(&used);
            if is_sideways || rows.get(used).is_some_and(|theirs| theirs > row) {
                faults.push(format!("src/{path} imports {used}"));
            }
        }
    }
    assert!(checked > 100);
    assert_eq!(faults, [""; 0]);
}
