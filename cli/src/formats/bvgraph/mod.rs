//! WebGraph's BVGraph: a `.graph` file of codes, and a `.properties` file that describes them.

#[cfg(feature = "bvgraph")]
mod decode;
#[cfg(feature = "bvgraph")]
mod properties;

use super::definition::{Format, FormatReader, GraphInput};

pub static FORMAT: Format = Format {
    extensions: &["graph"],
    graph: Some(GraphInput::Lists),
    ..Format::new(
        "bvgraph",
        "A WebGraph graph (.graph, with .properties beside it)",
        READER,
    )
};

#[cfg(feature = "bvgraph")]
const READER: FormatReader = FormatReader::Bytes(decode::read);
#[cfg(not(feature = "bvgraph"))]
const READER: FormatReader = FormatReader::NotBuilt;
