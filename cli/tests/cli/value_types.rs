//! Floats, booleans and times, as arrays and as text.

use huffstore::Value;

use crate::sandbox::{STORE, Sandbox, lines, npy, scattered, u16_bytes};

fn type_of(sandbox: &Sandbox) -> String {
    let store = sandbox.store();
    store.entry("data").unwrap().value_type().to_string()
}

fn stored<T: Value>(sandbox: &Sandbox) -> Vec<T> {
    sandbox.store().sequence("data").unwrap().to_vec().unwrap()
}

fn times(descr: &str, counts: &[i64]) -> Vec<u8> {
    let bytes = Vec::from_iter(counts.iter().flat_map(|count| count.to_le_bytes()));
    let (descr, shape) = (format!("'{descr}'"), format!("({},)", counts.len()));
    npy(1, &descr, "False", &shape, &bytes)
}

#[test]
fn every_bit_of_a_float_comes_back() {
    let sandbox = Sandbox::new();
    // Zeros of both signs, infinities and signalling NaNs, of both widths.
    let special = [
        0,
        1 << 63,
        1,
        0x7ff0 << 48,
        0xfff0 << 48 | 1,
        0x7f80_0001_ff80_0000,
    ];
    let words = special.into_iter().chain(scattered(10_000));
    let bytes = Vec::from_iter(words.flat_map(u64::to_le_bytes));
    let parquet = cfg!(feature = "parquet").then_some("b.parquet");
    for of in ["f32", "f64"] {
        sandbox.pack(&format!("a.{of}"), &bytes);
        let found: Vec<u8> = match of {
            "f32" => (stored::<f32>(&sandbox)
                .iter()
                .flat_map(|it| it.to_le_bytes()))
            .collect(),
            _ => (stored::<f64>(&sandbox)
                .iter()
                .flat_map(|it| it.to_le_bytes()))
            .collect(),
        };
        assert!(found == bytes);
        for file in ["b.npy"].into_iter().chain(parquet) {
            sandbox.run(&format!("unpack {STORE} -o {file}"));
            sandbox.run(&format!("pack {file} -o {STORE} --force"));
            sandbox.run(&format!("unpack {STORE} -o c.{of}"));
            assert!(sandbox.read(&format!("c.{of}")) == bytes, "{of} {file}");
        }
    }
}

#[test]
fn floats_come_back_through_text() {
    let sandbox = Sandbox::new();
    // The whole ones fill a chunk before any fraction shows that they are floats.
    let whole = [-0.0, 1.234_567_890_123_456_7e18, 7.0].repeat(3000);
    let doubles = whole.into_iter().chain(scattered(5000).map(f64::from_bits));
    let doubles = doubles.filter(|it| !it.is_nan()).flat_map(f64::to_le_bytes);
    let singles = scattered(5000).map(|bits| f32::from_bits(bits as u32));
    let singles = singles.filter(|it| !it.is_nan()).flat_map(f32::to_le_bytes);
    for (of, flag, bytes) in [
        ("f64", "", Vec::from_iter(doubles)),
        ("f32", "--type f32", Vec::from_iter(singles)),
    ] {
        sandbox.pack(&format!("a.{of}"), &bytes);
        sandbox.pack(
            &format!("a.txt {flag}"),
            sandbox.run(&format!("unpack {STORE}")),
        );
        sandbox.run(&format!("unpack {STORE} -o b.{of}"));
        assert!(sandbox.read(&format!("b.{of}")) == bytes, "{of}");
    }
}

#[test]
fn text_has_the_type_of_its_values() {
    let sandbox = Sandbox::new();
    for (line, text, of, values) in [
        ("a.txt", "1.0\n2e1\n-0.0\n", "u32", "1 20 0"),
        ("a.txt", "1\n2.5\n1e-3\n", "f64", "1.0 2.5 0.001"),
        ("a.txt", "-Infinity\nnan\n3\n", "f64", "-inf NaN 3.0"),
        ("a.txt", "-0\n0.5\n", "f64", "-0.0 0.5"),
        ("a.txt", "7\n1.25018E+18\n", "f64", "7.0 1.25018e+18"),
        ("a.csv --column true", "true,guess\n1,2\n", "u32", "1"),
        ("a.txt", "1e19\n-1.0\n", "f64", "1e+19 -1.0"),
        ("a.txt --decimal comma", "1.234,5\n2\n", "f64", "1234.5 2.0"),
        ("a.txt --type f32", "0.1\n0.100000001\n", "f32", "0.1 0.1"),
        (
            "a.txt --format text-lists",
            "1 0.5\n\n2\n",
            "f64",
            "1.0 0.5//2.0",
        ),
        ("a.txt", "TRUE\nfalse\n", "bool", "true false"),
        ("a.txt --type u8", "true\n0\n", "u8", "1 0"),
        ("a.csv", "who;x\nAda;1,5\nBo;2,25\n", "f64", "1.5 2.25"),
        (
            "a.csv",
            "2024-02-29\n1969-12-31\n",
            "datetime64[D]",
            "2024-02-29 1969-12-31",
        ),
        (
            "a.txt",
            "2024-01-01\n2024-01-01 07:30\n2024-01-01T07:30:01.5\n",
            "datetime64[ms]",
            "2024-01-01T00:00:00.000 2024-01-01T07:30:00.000 2024-01-01T07:30:01.500",
        ),
        (
            "a.csv",
            "t\nNaT\n2024-01-01 00:30:00+01:00\n2024-01-01T00:00:00-0530\n",
            "datetime64[s, UTC]",
            "NaT 2023-12-31T23:30:00Z 2024-01-01T05:30:00Z",
        ),
        (
            "a.txt",
            "PT2M\n-PT0.25S\n",
            "timedelta64[ms]",
            "PT120.000S -PT0.250S",
        ),
        (
            "a.txt --type timedelta64[h]",
            "5\nP1D\n",
            "timedelta64[h]",
            "PT5H PT24H",
        ),
    ] {
        sandbox.pack(line, text);
        assert_eq!((&*type_of(&sandbox), &*sandbox.values("")), (of, values));
    }
}

#[test]
fn text_that_would_change_or_is_in_doubt_is_refused() {
    let sandbox = Sandbox::new();
    let late_fraction = lines([(1u64 << 53) + 1].into_iter().chain(0..9000)) + "0.5\n";
    for (line, text, phrase) in [
        ("a.txt", "0.5\n9007199254740993\n", "9007199254740993"),
        ("a.txt", &late_fraction, "9007199254740993"),
        ("a.txt", "0.5\n18446744073709551616\n", "64 bits"),
        ("a.csv", "1250183344556677889\n1.25018E+18\n", "last digits"),
        ("a.txt --type u64", "1.25018E+18\n", "last digits"),
        ("a.txt --format edges", "1 1.25018E+11\n", "last digits"),
        ("a.txt", "1e999\n", "64 bits"),
        ("a.txt", "1e-999\n", "64 bits"),
        ("a.txt", "1.234\n", "--decimal"),
        ("a.txt", "1,5\n2\n", "--decimal comma"),
        ("a.txt --format text-lists", "1,234.5\n", "--separator"),
        ("a.txt --type f32", "0.1000000001\n", "does not fit"),
        ("a.txt --type u32", "2.5\n", "does not fit"),
        ("a.txt --type bool", "2\n", "does not fit"),
        ("a.txt --type i64", "2024-01-01\n", "is a time"),
        (
            "a.txt --type datetime64[D]",
            "2024-01-01T01:00\n",
            "does not fit",
        ),
        ("a.txt", "1\ntrue\n", "line 2"),
        ("a.txt", "2024-01-01\n7\n", "line 2"),
        ("a.txt", "2024-01-01\n2023-02-29\n", "line 2"),
        ("a.txt", "2024-01-01T00:00\n2024-01-01T00:00Z\n", "UTC"),
        ("a.csv", "x,y\n0.5,a\nNA,b\n", "line 3"),
    ] {
        sandbox.write(&line[..5], text);
        sandbox.fails(&format!("pack {line} -o b.hst"), 1, &[phrase]);
    }
}

#[test]
fn the_kind_of_time_may_show_late() {
    let sandbox = Sandbox::new();
    let missing = "NaT\n".repeat(20_000);
    for last in ["", "2024-01-01T00:00:00Z\n", "PT5S\n"] {
        sandbox.pack("a.txt", format!("{missing}{last}"));
        assert!(sandbox.run(&format!("unpack {STORE}")) == format!("{missing}{last}"));
    }
    sandbox.write("missing.txt", missing);
    sandbox.write("number.txt", "5\n");
    sandbox.run("pack a.txt missing.txt -o b.hst");
    sandbox.fails("pack missing.txt number.txt -o c.hst", 1, &["integers"]);
}

#[test]
fn times_are_shown_as_numpy_shows_them() {
    let sandbox = Sandbox::new();
    for (unit, count, text) in [
        ("Y", 54, "2024-01-01"),
        ("M", -1, "1969-12-01"),
        ("W", 1, "1970-01-08"),
        ("D", -719_893, "-0001-01-01"),
        ("h", 25, "1970-01-02T01:00:00"),
        ("s", i64::MAX, "+292277026596-12-04T15:30:07"),
        ("ns", i64::MIN + 1, "1677-09-21T00:12:43.145224193"),
        ("as", -1, "1969-12-31T23:59:59.999999999999999999"),
    ] {
        sandbox.pack("a.npy", times(&format!("<M8[{unit}]"), &[count]));
        assert_eq!(sandbox.run(&format!("get {STORE} 0")).trim(), text);
    }
}

#[test]
fn each_time_of_each_unit_comes_back_through_text_and_numpy() {
    let sandbox = Sandbox::new();
    let counts = scattered(200).map(|word| word.cast_signed() >> (word % 64));
    let counts = Vec::from_iter(counts.chain([i64::MIN, i64::MIN + 1, i64::MAX]));
    for unit in "Y M W D h m s ms us ns ps fs as".split(' ') {
        for (code, name) in [("M", "datetime64"), ("m", "timedelta64")] {
            // The text of a date is read as days, and of a time as seconds, which 64 bits must count.
            let is_coarse = code == "M" && "YMWhm".contains(unit);
            let counts =
                Vec::from_iter(counts.iter().map(|it| it >> if is_coarse { 12 } else { 0 }));
            sandbox.pack("a.npy", times(&format!("<{code}8[{unit}]"), &counts));
            sandbox.run(&format!("unpack {STORE} -o b.npy"));
            sandbox.run(&format!("pack b.npy -o {STORE} --force"));
            assert_eq!(type_of(&sandbox), format!("{name}[{unit}]"));
            let text = sandbox.run(&format!("unpack {STORE}"));
            sandbox.pack(&format!("a.txt --type {name}[{unit}]"), text);
            assert_eq!(stored::<i64>(&sandbox), counts, "{name}[{unit}]");
        }
    }
}

#[test]
#[cfg(feature = "parquet")]
fn a_missing_time_is_a_null_in_parquet() {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    let sandbox = Sandbox::new();
    for (format, text, nulls) in [
        ("text", "NaT\n2024-01-01\nNaT\n".repeat(5000), 10_000),
        ("text", "2024-01-01T00:00:00Z\nNaT\n".to_owned(), 1),
        // Parquet counts the empty list too.
        ("text-lists", "NaT PT1S NaT\n\nNaT\nPT2S\n".to_owned(), 4),
    ] {
        sandbox.pack(&format!("a.txt --format {format}"), &text);
        sandbox.run(&format!("unpack {STORE} -o b.parquet"));
        let file = SerializedFileReader::try_from(&*sandbox.path("b.parquet")).unwrap();
        let statistics = file.metadata().row_group(0).column(0).statistics();
        assert_eq!(statistics.unwrap().null_count_opt(), Some(nulls));
        sandbox.fails("pack b.parquet -o c.hst", 1, &["holds a null"]);
    }
}

#[test]
fn other_units_and_zones_do_not_join() {
    let sandbox = Sandbox::new();
    sandbox.pack("s.npy", times("<M8[s]", &[1]));
    sandbox.write("ms.npy", times("<M8[ms]", &[2000]));
    sandbox.write("odd.npy", times("<M8[ms]", &[2001]));
    sandbox.write("utc.txt", "1970-01-01T00:00:03Z\n");
    sandbox.write("local.txt", "1970-01-01T00:00:03\n");
    sandbox.write("counts.txt", "3\n");
    let (seconds, millis, utc) = ("datetime64[s]", "datetime64[ms]", "datetime64[s, UTC]");
    for (line, phrases) in [
        ("append store.hst ms.npy", [seconds, millis]),
        ("pack s.npy ms.npy -o b.hst", [seconds, millis]),
        ("pack s.npy ms.npy --type i64 -o b.hst", [seconds, millis]),
        ("append store.hst utc.txt", [seconds, utc]),
        ("pack local.txt utc.txt -o b.hst", [seconds, utc]),
        ("append store.hst counts.txt", [seconds, "3"]),
        (
            "append store.hst odd.npy --type datetime64[s]",
            [seconds, "02.001"],
        ),
    ] {
        sandbox.fails(line, 1, &phrases);
    }
    sandbox.run("append store.hst ms.npy local.txt --type datetime64[s]");
    assert_eq!(stored::<i64>(&sandbox), [1, 2, 3]);
}

#[test]
fn a_conversion_is_exact_and_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", "16777217\n");
    sandbox.write("two.f64", 2f64.to_le_bytes());
    sandbox.write("tenth.f64", 0.1f64.to_le_bytes());
    sandbox.fails("append store.hst two.f64", 1, &["--type u32"]);
    sandbox.fails("append store.hst tenth.f64 --type u32", 1, &["0.1"]);
    sandbox.fails("pack tenth.f64 --type f32 -o b.hst", 1, &["0.1"]);
    sandbox.fails("unpack store.hst -o b.f32", 1, &["16777217"]);
    sandbox.run("append store.hst two.f64 --type u32");
    assert_eq!(stored::<u32>(&sandbox), [16_777_217, 2]);
    sandbox.refuses("a.npy --type i64", times("<m8[s]", &[i64::MIN]), &["NaT"]);
}

#[test]
fn half_floats_and_booleans_are_read_as_numpy_reads_them() {
    let sandbox = Sandbox::new();
    let halves = u16_bytes(&[0x3c00, 0xc100, 0x7bff, 1, 0xfc00]);
    sandbox.pack("a.npy", npy(1, "'<f2'", "False", "(5,)", &halves));
    let expected = [1.0, -2.5, 65504.0, 1.0 / 16_777_216.0, f32::NEG_INFINITY];
    assert_eq!(stored::<f32>(&sandbox), expected);
    sandbox.pack("a.npy", npy(1, "'|b1'", "False", "(3,)", &[0, 1, 255]));
    assert_eq!(stored::<bool>(&sandbox), [false, true, true]);
    sandbox.pack("a.bin --input-type bool --type u8", [0, 2, 255]);
    assert_eq!(stored::<u8>(&sandbox), [0, 1, 1]);
    sandbox.pack("a.bin --type bool", [0, 2, 255]);
    assert_eq!(stored::<bool>(&sandbox), [false, true, true]);
}
