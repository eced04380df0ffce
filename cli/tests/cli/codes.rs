//! `huffstore codes`.

use std::fs;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

const NAMES: [&str; 8] = [
    "table",
    "table-s",
    "table-e",
    "compact",
    "additive-table",
    "additive-compact",
    "multiplicative",
    "hu-tucker",
];

/// Sixteen values that occur 1, 8, 1, 2 and 4 times in order of value.
const VALUES: &str =
    "0\n9000000000\n0\n70\n0\n-5\n0\n9000000000\n0\n3\n0\n9000000000\n0\n70\n0\n9000000000\n";

fn codes(values: &str, options: &[&str]) -> (Output, TempDir) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("values.txt"), values).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_huffstore"));
    command
        .current_dir(&folder)
        .args(["codes", "values.txt"])
        .args(options);
    (command.output().unwrap(), folder)
}

fn report(values: &str, options: &[&str]) -> Value {
    let (output, _) = codes(values, &[options, &["--json"]].concat());
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].clone())
        .collect()
}

#[test]
fn the_figures_are_those_worked_out_on_paper() {
    let report = report(VALUES, &["--limiters"]);
    assert_eq!(
        [
            &report["values"],
            &report["alphabet"],
            &report["max_length"]
        ],
        [16, 5, 4]
    );
    assert_eq!(report["entropy"], 1.875);
    let length_entropy = 0.6 * 5f64.log2() + 0.4 * 2.5f64.log2();
    assert!((report["length_entropy"].as_f64().unwrap() - length_entropy).abs() < 1e-12);

    assert_eq!(column(&report["codes"], "name"), json!(NAMES));
    // In order of value, the best alphabetic code has the lengths 2, 2, 3, 3, 2.
    let bits_per_value = [vec![1.875; 7], vec![35.0 / 16.0]].concat();
    assert_eq!(
        column(&report["codes"], "bits_per_value"),
        json!(bits_per_value)
    );
    for code in report["codes"].as_array().unwrap() {
        assert!(code["model_bytes"].as_u64() > code["stored_bytes"].as_u64());
        assert!(code["encode_ns"].is_f64() && code["decode_ns"].is_f64());
    }

    assert_eq!(
        column(&report["limiters"], "limit"),
        json!([[3; 5], [4; 5]].concat())
    );
    assert_eq!(report["limiters"][0]["name"], "package-merge");
    assert_eq!(report["limiters"][0]["bits_per_value"], 2.0);
}

#[test]
fn each_option_reaches_its_code() {
    let skewed = (1..3000u32)
        .flat_map(|value| vec![format!("{value}\n"); (30_000 / value.pow(2)).max(1) as usize]);
    let values: String = skewed.collect();
    let figure = |options: &[&str], code: usize, key: &str| {
        report(&values, options)["codes"][code][key].as_f64()
    };
    for (options, code, key) in [
        (["--epsilon", "1"], 4, "bits_per_value"),
        (["--factor", "9"], 6, "bits_per_value"),
        (["--sampling", "16"], 3, "model_bytes"),
        (["--cached", "1000"], 3, "model_bytes"),
    ] {
        assert!(
            figure(&options, code, key) > figure(&[], code, key),
            "{options:?}"
        );
    }
}

#[test]
fn a_prefix_with_one_distinct_value_has_no_redundancy_to_state() {
    let report = report(VALUES, &["--first", "1", "--limiters"]);
    assert_eq!([&report["values"], &report["alphabet"]], [1, 1]);
    assert_eq!(report["entropy"].to_string(), "0.0");
    assert_eq!(
        column(&report["codes"], "bits_per_value"),
        json!(vec![1.0; 8])
    );
    assert!(report["codes"][0]["redundancy"].is_null());
}

#[test]
fn the_table_and_the_plot_show_every_code() {
    let (output, folder) = codes(VALUES, &["--plot", "codes.svg"]);
    let table = String::from_utf8(output.stdout).unwrap();
    let plot = fs::read_to_string(folder.path().join("codes.svg")).unwrap();
    for name in NAMES {
        assert!(table.contains(&format!("\n{name} ")), "{table}");
        assert!(plot.contains(&format!(">{name}, ")), "{plot}");
    }
    assert!(table.contains("16.7%"), "{table}");
    assert!(!plot.contains("NaN") && plot.ends_with("</svg>\n"));
}

#[test]
fn a_failure_names_its_cause_and_leaves_nothing() {
    for (values, options, status, cause) in [
        ("", ["--plot", "codes.svg"], 1, "no values"),
        ("1\n2\nx\n", ["--plot", "codes.svg"], 1, "line 3"),
        (VALUES, ["--plot", "values.txt"], 2, ".svg"),
        (VALUES, ["--epsilon", "0"], 2, "above 0"),
        (VALUES, ["--factor", "NaN"], 2, "above 1"),
    ] {
        let (output, folder) = codes(values, &options);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{message}");
        assert!(
            message.contains(cause) && output.stdout.is_empty(),
            "{message}"
        );
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
