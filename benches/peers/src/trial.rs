//! The timed loops. They are generic, so each contender gets its own copy and the only dynamic
//! call is the one that starts a batch.

use std::hint::black_box;

use crate::scenario::Doc;

/// One contender, set up for one workload.
pub trait Trial {
    fn answers(&mut self) -> Answers;

    /// Runs the workload `passes` times and returns how many operations that was.
    fn run(&mut self, passes: usize) -> usize;
}

pub type BoxedTrial<'a> = Box<dyn Trial + 'a>;

#[derive(PartialEq)]
pub enum Answers {
    PerDocument(Vec<bool>),
    KeptIds(Vec<i64>),
    Compiled,
}

/// Times `decide` on each of `inputs`, which are built beforehand.
pub fn decisions<'a, Input: 'a>(
    inputs: impl Iterator<Item = Input>,
    decide: impl FnMut(&Input) -> bool + 'a,
) -> BoxedTrial<'a> {
    Box::new(Decisions { inputs: inputs.collect(), decide })
}

/// Times `keep`, per element of `docs`.
pub fn filtering<'a>(
    docs: &'a [Doc],
    keep: impl FnMut(&'a [Doc]) -> Vec<&'a Doc> + 'a,
) -> BoxedTrial<'a> {
    Box::new(Filtering { docs, keep })
}

/// Like [`filtering`], for a peer that decides on its own form of each document. The conversion
/// is not timed.
pub fn filtering_converted<'a, Input: 'a>(
    docs: &'a [Doc],
    convert: impl FnMut(&'a Doc) -> Input,
    mut decide: impl FnMut(&Input) -> bool + 'a,
) -> BoxedTrial<'a> {
    let inputs: Vec<_> = docs.iter().map(convert).collect();
    filtering(docs, move |docs| {
        let pairs = docs.iter().zip(&inputs);
        pairs.filter_map(|(doc, input)| decide(input).then_some(doc)).collect()
    })
}

/// Times `compile` on `text`, and the drop of its result.
pub fn compiling<'a, Compiled>(
    text: impl Into<String>,
    compile: impl FnMut(&str) -> Compiled + 'a,
) -> BoxedTrial<'a> {
    Box::new(Compiling { text: text.into(), compile })
}

struct Decisions<Input, Decide> {
    inputs: Vec<Input>,
    decide: Decide,
}

impl<Input, Decide: FnMut(&Input) -> bool> Trial for Decisions<Input, Decide> {
    fn answers(&mut self) -> Answers {
        Answers::PerDocument(self.inputs.iter().map(&mut self.decide).collect())
    }

    fn run(&mut self, passes: usize) -> usize {
        for _ in 0..passes {
            for input in &self.inputs {
                black_box((self.decide)(black_box(input)));
            }
        }
        passes * self.inputs.len()
    }
}

struct Filtering<'a, Keep> {
    docs: &'a [Doc],
    keep: Keep,
}

impl<'a, Keep: FnMut(&'a [Doc]) -> Vec<&'a Doc>> Trial for Filtering<'a, Keep> {
    fn answers(&mut self) -> Answers {
        Answers::KeptIds((self.keep)(self.docs).iter().map(|doc| doc.id).collect())
    }

    fn run(&mut self, passes: usize) -> usize {
        for _ in 0..passes {
            black_box((self.keep)(black_box(self.docs)));
        }
        passes * self.docs.len()
    }
}

struct Compiling<Compile> {
    text: String,
    compile: Compile,
}

impl<Compiled, Compile: FnMut(&str) -> Compiled> Trial for Compiling<Compile> {
    fn answers(&mut self) -> Answers {
        self.run(1);
        Answers::Compiled
    }

    fn run(&mut self, passes: usize) -> usize {
        for _ in 0..passes {
            black_box((self.compile)(black_box(&self.text)));
        }
        passes
    }
}
