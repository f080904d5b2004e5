//! The worm's problem and its probe, from Python's values.

use crate::error::Result;
use crate::lattice::Lattice;
use crate::weights::{Couplings, TransferWeights};
use crate::worm::basis::{Basis, Momenta};
use crate::worm::probe::{Path, Probe, Update};
use crate::worm::problem::Problem;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// L, the couplings, β, the number of slices (0 for continuous time) and the basis.
#[derive(FromPyObject)]
pub struct WormInputs(u32, [f64; 3], f64, u64, Vec<Momenta>);

impl WormInputs {
    pub fn problem(&self) -> Result<Problem> {
        let Self(size, couplings, beta, slices, states) = self;
        let lattice = Lattice::new(*size)?;
        Problem::new(lattice, Couplings::new(*couplings)?, *beta, *slices, Basis::new(lattice, states)?)
    }
}

#[pyfunction]
pub fn transfer_weights(couplings: [f64; 3], step: f64) -> Result<[f64; 9]> {
    Ok(TransferWeights::new(Couplings::new(couplings)?, step, 1)?.table())
}

type Visit = (Vec<Path>, bool);

#[pyclass(module = "wlmc._core")]
pub struct WormProbe(Probe);

#[pymethods]
impl WormProbe {
    #[new]
    fn new(inputs: WormInputs, tuning: [f64; 3], seed: u64) -> Result<Self> {
        Ok(Self(Probe::new(inputs.problem()?, tuning, seed)?))
    }

    /// The outcomes of `repeats` updates, each from `start`, or each from the last if that is None.
    fn run(
        &mut self,
        py: Python<'_>,
        update: &str,
        start: Option<Visit>,
        repeats: usize,
    ) -> PyResult<Vec<Visit>> {
        let crossing = update.ends_with("crossing");
        let update = match update {
            "worm" => Update::Worm,
            "open" | "open crossing" => Update::OpenLoops { crossing },
            "closed" | "closed crossing" => Update::ClosedLoops { crossing },
            "reversal" => Update::Reversal,
            "all" => Update::All,
            other => return Err(PyValueError::new_err(format!("unknown update {other:?}"))),
        };
        let once = |probe: &mut Probe| {
            if let Some((paths, rising)) = &start {
                probe.set(paths, *rising)?;
            }
            probe.update(update);
            Ok(probe.get())
        };
        Ok(py.detach(|| (0..repeats).map(|_| once(&mut self.0)).collect::<Result<_>>())?)
    }
}
