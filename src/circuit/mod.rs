//! What to compute: stages of linear combinations, independent of any CPU.

/// A value in a circuit. The inputs come first, then the outputs, then the temporaries.
pub(crate) type Slot = u32;

/// Where one row of a stage goes: `target = initial + Σ coefficient · source`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub target: Slot,
    /// May be the target itself, which then accumulates.
    pub initial: Option<Slot>,
}

impl Row {
    /// A row that overwrites its target.
    pub fn set(target: Slot) -> Self {
        let initial = None;
        Self { target, initial }
    }

    /// A row that adds to what its target holds.
    pub fn add(target: Slot) -> Self {
        let initial = Some(target);
        Self { target, initial }
    }
}

/// A matrix applied to some slots. No target is a source, or the `initial` of another row.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub sources: Vec<Slot>,
    pub rows: Vec<Row>,
    /// One coefficient for each source, row after row.
    coefficients: Vec<u16>,
}

impl Stage {
    pub fn coefficients(&self, row: usize) -> &[u16] {
        &self.coefficients[row * self.sources.len()..][..self.sources.len()]
    }

    /// Whether a row only adds sources up.
    pub fn is_sum(&self, row: usize) -> bool {
        self.coefficients(row).iter().all(|&c| c <= 1)
    }
}

/// Stages, in the order that they run. A slot is set once, and may then be added to until it is
/// first read. An output that is added to without being set starts from the caller's bytes.
#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub inputs: usize,
    pub outputs: usize,
    pub slots: usize,
    pub stages: Vec<Stage>,
}

impl Circuit {
    pub fn new(inputs: usize, outputs: usize) -> Self {
        Self {
            inputs,
            outputs,
            slots: inputs + outputs,
            stages: Vec::new(),
        }
    }

    pub fn output(&self, index: usize) -> Slot {
        (self.inputs + index) as Slot
    }

    pub fn temporary(&mut self) -> Slot {
        self.slots += 1;
        (self.slots - 1) as Slot
    }

    pub fn push(&mut self, sources: Vec<Slot>, rows: Vec<Row>, coefficients: Vec<u16>) {
        assert_eq!(coefficients.len(), sources.len() * rows.len());
        if !rows.is_empty() {
            self.stages.push(Stage {
                sources,
                rows,
                coefficients,
            });
        }
    }

    /// Sets `target` to the XOR of `sources`.
    pub fn push_sum(&mut self, sources: Vec<Slot>, target: Slot) {
        let ones = vec![1; sources.len()];
        self.push(sources, vec![Row::set(target)], ones);
    }

    /// A rough measure of the time to run, in multiplications.
    pub fn cost(&self) -> usize {
        const STORE: usize = 2;
        let row = |stage: &Stage, row: usize| match stage.is_sum(row) {
            true => STORE + stage.sources.len() / 2,
            false => STORE + stage.sources.len(),
        };
        let stage = |stage: &Stage| (0..stage.rows.len()).map(|r| row(stage, r)).sum::<usize>();
        self.stages.iter().map(stage).sum()
    }
}
