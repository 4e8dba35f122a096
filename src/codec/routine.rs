//! A solution together with the program that computes it.

use std::sync::Arc;

use super::RunOptions;
use super::buffer_source::{AllWritten, BufferSource, Choice};
use crate::circuit::{Circuit, Model};
use crate::error::{Result, error};
use crate::field::Field;
use crate::kernel::{Buffers, Cells, Kernel, Output, Program};
use crate::plan::Solution;

/// What it takes to turn a circuit into a program.
#[derive(Clone)]
pub(super) struct Compiler {
    pub field: Arc<Field>,
    pub kernel: Kernel,
}

impl Compiler {
    /// The bits of a symbol, if the field's symbols pack into bytes.
    pub fn bits(&self) -> Result<usize> {
        self.field.bits().ok_or_else(|| no_bytes(self.field.size()))
    }

    pub fn program(&self, circuits: &[Circuit], bits: usize) -> Program {
        let images = |factor: u16| self.field.images(factor);
        Program::new(circuits, self.kernel, bits, &images)
    }

    /// `circuits` gives one or more ways to the solution for the back end's model, each with the
    /// reads as inputs and the wanted shards as outputs. It is asked in characteristic 2 only.
    pub fn routine(
        &self,
        solution: Solution,
        circuits: impl FnOnce(&Solution, &Model) -> Vec<Circuit>,
    ) -> Routine {
        let program = |bits| self.program(&circuits(&solution, &self.kernel.model(bits)), bits);
        let program = self.field.bits().map(program);
        Routine {
            solution,
            program,
            field_size: self.field.size(),
        }
    }
}

#[cold]
fn no_bytes(size: usize) -> crate::Error {
    error!(
        Unsupported,
        "GF({size}) has odd characteristic, so it codes symbols and not bytes"
    )
}

pub(crate) struct Routine {
    pub solution: Solution,
    program: Option<Program>,
    field_size: usize,
}

impl Routine {
    #[inline]
    pub fn program(&self) -> Result<&Program> {
        self.program
            .as_ref()
            .ok_or_else(|| no_bytes(self.field_size))
    }

    /// Runs over the buffers that `choice` takes from `source`.
    #[inline(always)]
    pub fn run_from(&self, source: impl BufferSource, choice: impl Choice) -> Result<()> {
        let program = self.program()?;
        source.lend(
            choice,
            #[inline(always)]
            |buffers| program.run(buffers, None),
        )
    }

    /// Runs from the inputs of `source` to all of its list.
    #[inline(always)]
    pub fn run_all(&self, source: impl BufferSource, options: RunOptions<'_>) -> Result<()> {
        let (program, outputs) = (self.program()?, AllWritten(source.count()));
        source.lend(
            outputs,
            #[inline(always)]
            |buffers| options.run(program, buffers),
        )
    }

    /// Runs over a buffer for each input and one for each output.
    #[inline]
    pub fn run<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) -> Result<()> {
        let (program, Solution { reads, wanted, .. }) = (self.program()?, &self.solution);
        let run = |buffers: Buffers<'_>| program.run(buffers, None);
        Buffers::bound(
            reads.len(),
            wanted.len(),
            |binder| binder.all(inputs, outputs),
            run,
        )
    }

    /// Fills `object` from its data shards, of which this routine gives those that `shard` lacks.
    pub fn join<'a>(
        &self,
        shard: &dyn Fn(usize) -> Option<&'a [u8]>,
        cells: Cells,
        object: Output<'_, u8>,
    ) -> Result<()> {
        let Solution { reads, wanted, .. } = &self.solution;
        self.program()?.join((reads, wanted), shard, cells, object)
    }

    /// About how much heap the routine holds.
    pub fn heap_bytes(&self) -> usize {
        let Solution {
            reads,
            wanted,
            rows,
        } = &self.solution;
        let lists = size_of_val(&reads[..]) + size_of_val(&wanted[..]);
        let program = self.program.as_ref().map_or(0, Program::heap_bytes);
        lists + rows.bytes() + program
    }
}
