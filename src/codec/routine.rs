//! A solution together with the program that computes it.

use std::sync::Arc;

use crate::circuit::Circuit;
use crate::error::{Result, error};
use crate::field::Field;
use crate::kernel::{Kernel, Program};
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

    pub fn program(&self, circuit: &Circuit, bits: usize) -> Program {
        Program::new(circuit, self.kernel, bits, &|factor| {
            self.field.images(factor)
        })
    }

    /// `circuit` has the solution's reads as inputs and its wanted shards as outputs. It is asked
    /// for in characteristic 2 only.
    pub fn routine(
        &self,
        solution: Solution,
        circuit: impl FnOnce(&Solution) -> Circuit,
    ) -> Routine {
        let program = self
            .field
            .bits()
            .map(|bits| self.program(&circuit(&solution), bits));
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

    /// Refuses a length that a run would refuse. A run that wants nothing has no buffer to see it by.
    #[inline]
    pub fn check_len(&self, len: usize) -> Result<()> {
        self.program()?.check_len(len)
    }

    /// Runs over a buffer for each input and one for each output.
    #[inline]
    pub fn run<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) -> Result<()> {
        self.program()?.run(|buffers| buffers.all(inputs, outputs))
    }

    /// About how much memory the routine holds.
    pub fn bytes(&self) -> usize {
        let Solution {
            reads,
            wanted,
            rows,
        } = &self.solution;
        let lists = size_of_val(&reads[..]) + size_of_val(&wanted[..]);
        let program = self.program.as_ref().map_or(0, Program::heap_bytes);
        size_of::<Self>() + lists + rows.rows().map(size_of_val).sum::<usize>() + program
    }
}
