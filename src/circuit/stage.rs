//! One step of a circuit, and the forms that it can take.

/// A value in a circuit. The inputs come first, then the outputs, then the temporaries.
pub(crate) type Slot = u32;

/// Where one result of a stage goes: `target = initial + result`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Row {
    pub target: Slot,
    /// May be the target itself, which then accumulates.
    pub initial: Option<Slot>,
}

impl Row {
    /// A row that overwrites its target.
    pub fn set(target: Slot) -> Self {
        Self {
            target,
            initial: None,
        }
    }

    /// A row that adds to what its target holds.
    pub fn add(target: Slot) -> Self {
        Self {
            target,
            initial: Some(target),
        }
    }

    pub fn adds(self) -> bool {
        self.initial == Some(self.target)
    }
}

/// A linear map from some slots to others. No target is a source, another row's target or another
/// row's `initial`, until the kernel puts the results of butterflies in their sources' place.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub form: Form,
    pub sources: Vec<Slot>,
    pub rows: Vec<Row>,
    pub coefficients: Vec<u16>,
}

/// How the rows of a stage follow from its sources and its coefficients.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// Each row is a dot product. There is one coefficient for each source, row after row.
    Matrix,
    /// The first `shared` rows are dot products over all sources, as in a matrix. The other rows
    /// belong to the segments, which divide the sources among them in order. If any segment has a
    /// local row, one more row of coefficients follows, and serves each in its own stretch.
    Segments {
        shared: usize,
        segments: Vec<Segment>,
    },
    /// A matrix with a column for each source. The coefficients are those of each column's
    /// products, by ascending row.
    Sparse(Vec<Column>),
    /// A matrix whose blocks of `block` rows and sources are convolutions over XOR, with
    /// butterflies on both sides. `rewrite/convolution.rs` defines it.
    Convolution { block: usize },
    /// For each mask that [`block_sum_is_stored`] names, in ascending order, the XOR of the sources
    /// whose place has all the bits of the mask. There are no coefficients.
    BlockSums { degree: u32 },
    /// The sums of degree 1 of a block, and their products.
    Block(Block),
    /// A few levels of an additive FFT.
    Butterflies(Butterflies),
}

/// A run of sources with rows of its own: one group's share of the data.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Segment {
    pub sources: u32,
    /// The place among the stage's rows of a dot product over this segment alone.
    pub local: Option<u32>,
    /// The place among the stage's rows of the XOR of this segment.
    pub sum: Option<u32>,
    /// A bit for each dot product whose value after this segment joins the sum. The shared rows
    /// have the lowest bits, and the local row has the next.
    pub totals: u32,
}

/// How one source goes into the rows of a sparse matrix.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Column {
    /// A bit for each row that takes the source times a coefficient.
    pub products: u16,
    /// A bit for each row that takes the source as it is.
    pub ones: u16,
}

/// For each bit of a source's place, the XOR of the sources that have the bit goes into some rows
/// as a column says. The last row is the XOR of all sources, and has no `initial`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    /// The bits whose XOR is over the sources that lack the bit instead.
    pub flipped: u8,
    /// By bit. Each has a product for every row or for none, and the coefficients are in that order.
    pub columns: [Column; 3],
    /// Whether the finished values of all other rows join the last.
    pub takes_totals: bool,
}

/// A transform of 2^`levels` values.
///
/// A forward butterfly on the pair (a, b) is `a += twiddle · b; b += a`. The first level pairs the
/// two halves of the values, the next the halves of each half, and so on. The coefficients are the
/// twiddles in that order: one, two, four. The inverse undoes it all, from the last level back.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Butterflies {
    pub levels: u32,
    pub inverse: bool,
    /// Whether a factor for each value follows the twiddles. The inverse applies the factors to
    /// what it reads, and the forward transform to what it writes.
    pub scaled: bool,
    /// A bit for each value that has a source. The others are zero.
    pub given: u16,
    /// A bit for each value that has a row. The others are dropped.
    pub kept: u16,
    /// A bit for each twiddle that is not zero.
    pub twiddled: u16,
}

/// Whether [`Form::BlockSums`] of `count` sources has a row for `mask`. It has none for a mask
/// whose sum is just the source at that place.
pub(crate) const fn block_sum_is_stored(mask: usize, count: usize, degree: u32) -> bool {
    let least_superset = mask | (mask + 1);
    mask.count_ones() <= degree && least_superset < count
}

/// Whether [`Form::Convolution`] multiplies the transformed `source` into the transformed `row`.
pub(crate) const fn convolution_has_product(row: usize, source: usize, block: usize) -> bool {
    (row & source).is_multiple_of(block)
}

impl Stage {
    pub fn matrix(sources: Vec<Slot>, rows: Vec<Row>, coefficients: Vec<u16>) -> Self {
        assert_eq!(coefficients.len(), sources.len() * rows.len());
        Self {
            form: Form::Matrix,
            sources,
            rows,
            coefficients,
        }
    }

    /// The matrix of one row of ones.
    pub fn sum(sources: Vec<Slot>, row: Row) -> Self {
        let ones = vec![1; sources.len()];
        Self::matrix(sources, vec![row], ones)
    }

    /// The slots that the stage reads and does not write.
    pub fn reads(&self) -> impl Iterator<Item = Slot> {
        let initials = self.rows.iter().filter(|row| !row.adds());
        let initials = initials.filter_map(|row| row.initial);
        self.sources.iter().copied().chain(initials)
    }

    /// The coefficients of one row of a matrix.
    pub fn row(&self, row: usize) -> &[u16] {
        &self.coefficients[row * self.sources.len()..][..self.sources.len()]
    }

    /// Whether a row of a matrix only adds sources up.
    pub fn row_is_sum(&self, row: usize) -> bool {
        self.row(row).iter().all(|&coefficient| coefficient <= 1)
    }

    /// Whether this is a matrix of one row of ones.
    pub fn is_sum(&self) -> bool {
        let is_one_row = matches!(self.form, Form::Matrix) && self.rows.len() == 1;
        is_one_row && self.coefficients.iter().all(|&c| c == 1)
    }

    /// The places of the sources that a row of a matrix uses.
    pub fn support(&self, row: usize) -> impl Iterator<Item = usize> + Clone {
        let coefficients = self.row(row);
        (0..coefficients.len()).filter(|&column| coefficients[column] != 0)
    }

    /// The places of the sources that any of these rows of a matrix uses.
    pub fn joint_support(&self, rows: &[usize]) -> Vec<usize> {
        let is_used = |&column: &usize| rows.iter().any(|&row| self.row(row)[column] != 0);
        let mut columns = Vec::with_capacity(self.sources.len());
        columns.extend((0..self.sources.len()).filter(is_used));
        columns
    }

    /// The part of a matrix in these rows and columns.
    pub fn part(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut coefficients = Vec::with_capacity(rows.len() * columns.len());
        for &row in rows {
            let row = self.row(row);
            coefficients.extend(columns.iter().map(|&column| row[column]));
        }
        Self::matrix(
            columns.iter().map(|&column| self.sources[column]).collect(),
            rows.iter().map(|&row| self.rows[row]).collect(),
            coefficients,
        )
    }

    /// These rows of a matrix, on the sources that they use.
    pub fn select(&self, rows: &[usize]) -> Self {
        self.part(rows, &self.joint_support(rows))
    }
}
