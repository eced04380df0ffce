//! Streams: from bits to runs of tokens.

use super::bits::Bits;
use super::model::Model;
use super::{Feature, Tag};

pub fn read(bits: &mut Bits, shared: &[Model], token_count: usize) -> Vec<Vec<u64>> {
    let coder = bits.tag(Tag::Coder);
    bits.trace.meet(Feature::Coder(coder));
    let run_len = 16 * (bits.bits(5) as usize + 1);
    let run_lens = (0..token_count)
        .step_by(run_len)
        .map(|start| run_len.min(token_count - start));
    match coder {
        0 => packed(bits, run_lens),
        1 => {
            let model = Model::read(bits);
            coded(bits, &model, run_lens)
        }
        _ => {
            let number = bits.count();
            bits.trace.meet_if(number > 0, Feature::SeveralSharedModels);
            coded(bits, &shared[number], run_lens)
        }
    }
}

fn packed(bits: &mut Bits, run_lens: impl Iterator<Item = usize>) -> Vec<Vec<u64>> {
    let (width, least) = (bits.count(), bits.signed());
    bits.trace.meet_if(width == 0, Feature::Constant);
    let run = |len| {
        (0..len)
            .map(|_| least.wrapping_add(bits.bits(width)))
            .collect()
    };
    run_lens.map(run).collect()
}

fn coded(bits: &mut Bits, model: &Model, run_lens: impl Iterator<Item = usize>) -> Vec<Vec<u64>> {
    let size = bits.number();
    let (mut runs, mut sizes) = (Vec::new(), Vec::new());
    for len in run_lens {
        let start = bits.position;
        runs.push(model.run(bits, len));
        sizes.push((bits.position - start) as u64);
    }
    assert_eq!(sizes.iter().sum::<u64>(), size);
    bits.check_track("sizes", sizes.into_iter());
    runs
}
