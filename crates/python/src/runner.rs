//! A call's settings, and the loop that takes a book through them a batch at a time.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use prezzo::{Columns, Options, Record, Request};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use rayon::prelude::*;

use crate::error::Refusal;
use crate::from_python::{self, Entry};
use crate::pool;
use crate::to_python::Writer;

const MAX_THREADS: usize = 1024;

/// A batch ends at either size. This bounds the memory of the copy and the time the GIL is held.
const BATCH_REQUESTS: usize = 4096;
const BATCH_VALUES: usize = 1 << 22;

type Answer = Result<Record, Refusal>;

/// Prices or calibrates requests.
#[pyclass(frozen, module = "prezzo._native")]
pub struct Runner {
    task: Task,
    defaults: Option<Arc<Request>>,
    threads: Option<usize>,
}

#[derive(Clone)]
enum Task {
    Price(Options),
    Calibrate,
}

#[pymethods]
impl Runner {
    #[staticmethod]
    fn pricing(
        defaults: Option<&Bound<'_, PyAny>>,
        threads: Option<i64>,
        tolerance: Option<f64>,
        greeks: bool,
        check: bool,
    ) -> PyResult<Self> {
        let options = Options::default().greeks(greeks).check(check);
        let options = tolerance.into_iter().fold(options, Options::tolerance);
        Self::new(Task::Price(options), defaults, threads)
    }

    #[staticmethod]
    fn calibration(defaults: Option<&Bound<'_, PyAny>>, threads: Option<i64>) -> PyResult<Self> {
        Self::new(Task::Calibrate, defaults, threads)
    }

    /// The result of one request, which raises if it is refused.
    fn one<'py>(&self, request: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let py = request.py();
        let entries = std::iter::once(from_python::request(request));
        let mut results = self.run(py, entries, None, |id, answer| {
            Writer::new(py).result(id, &answer.map_err(|refusal| refusal.into_exception(py))?)
        })?;
        Ok(results.pop())
    }

    /// The results of `requests`. `progress` is called with the number that are done.
    fn book<'py>(
        &self,
        requests: &Bound<'py, PyAny>,
        progress: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let mut writer = Writer::new(requests.py());
        let entries = requests.try_iter()?.map(|request| from_python::request(&request?));
        self.run(requests.py(), entries, progress, |id, answer| writer.result(id, &record(answer)))
    }

    /// A flat result for each tuple of `rows`, whose cells `names` describes.
    fn table<'py>(
        &self,
        names: Vec<String>,
        rows: &Bound<'py, PyAny>,
        result_columns: Option<Vec<String>>,
        progress: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let py = rows.py();
        let columns =
            Columns::new(&names).map_err(|error| Refusal::from(error).into_exception(py))?;
        let mut writer = Writer::new(py);
        let entries = rows.try_iter()?.map(|cells| from_python::row(&cells?, &columns, &names));
        self.run(py, entries, progress, |_, answer| {
            writer.row(record(answer), result_columns.as_deref())
        })
    }
}

impl Runner {
    fn new(
        task: Task,
        defaults: Option<&Bound<'_, PyAny>>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let in_range = |threads: i64| {
            usize::try_from(threads).ok().filter(|n| (1..=MAX_THREADS).contains(n)).ok_or_else(
                || {
                    PyValueError::new_err(format!(
                        "threads must be 1 to {MAX_THREADS}, got {threads}"
                    ))
                },
            )
        };
        let read = |defaults: &Bound<'_, PyAny>| {
            if defaults.cast::<PyMapping>().is_err() {
                return Err(PyTypeError::new_err("defaults must be a dict"));
            }
            let request = from_python::request(defaults)?.request;
            request.map(Arc::new).map_err(|refusal| refusal.into_exception(defaults.py()))
        };
        let (defaults, threads) = (defaults.map(read), threads.map(in_range));
        Ok(Self { task, defaults: defaults.transpose()?, threads: threads.transpose()? })
    }

    fn run<'py, T>(
        &self,
        py: Python<'py>,
        entries: impl Iterator<Item = PyResult<Entry<'py>>>,
        progress: Option<&Bound<'py, PyAny>>,
        mut write: impl FnMut(Option<Bound<'py, PyAny>>, Answer) -> PyResult<T>,
    ) -> PyResult<Vec<T>> {
        let job = Arc::new(Job::new(self));
        let report = || {
            progress.map_or(Ok(()), |progress| progress.call1((job.done.load(Relaxed),)).map(drop))
        };
        let (mut entries, mut results) = (entries.fuse(), Vec::new());
        loop {
            let (mut ids, mut requests, mut size) = (Vec::new(), Vec::new(), 0);
            while ids.len() < BATCH_REQUESTS
                && size < BATCH_VALUES
                && let Some(entry) = entries.next().transpose()?
            {
                py.check_signals()?;
                ids.push(entry.id);
                requests.push(entry.request);
                size += entry.size;
            }
            if ids.is_empty() {
                return Ok(results);
            }
            // The requests come back to be freed: the allocator is slow to free across threads.
            let shared = Arc::clone(&job);
            let work = move || (shared.answer_all(&requests), requests);
            let (answers, _) = pool::run(py, self.threads, work, report)
                .inspect_err(|_| job.abandoned.store(true, Relaxed))?;
            for (id, answer) in ids.into_iter().zip(answers) {
                results.push(write(id, answer)?);
            }
            report()?;
        }
    }
}

/// What the threads of one call share.
struct Job {
    task: Task,
    defaults: Option<Arc<Request>>,
    done: AtomicUsize,
    abandoned: Arc<AtomicBool>,
}

impl Job {
    fn new(runner: &Runner) -> Self {
        let abandoned = Arc::new(AtomicBool::new(false));
        let watched = Arc::clone(&abandoned);
        // A simulation may run for minutes. Unwinding from its progress report ends it quietly,
        // since the pricer catches an unwind at the request's boundary.
        let stop_if_abandoned = move |_| {
            if watched.load(Relaxed) {
                resume_unwind(Box::new(()));
            }
        };
        let task = match runner.task.clone() {
            Task::Price(options) => Task::Price(options.on_progress(stop_if_abandoned)),
            Task::Calibrate => Task::Calibrate,
        };
        Self { task, defaults: runner.defaults.clone(), done: AtomicUsize::new(0), abandoned }
    }

    /// An abandoned job starts no more requests, and nobody reads what it returns.
    fn answer_all(&self, requests: &[Result<Request, Refusal>]) -> Vec<Answer> {
        let answer = |request: &Result<Request, Refusal>| {
            if self.abandoned.load(Relaxed) {
                return Ok(Record::default());
            }
            let answer = request.as_ref().map_err(Refusal::clone).and_then(|r| self.answer(r));
            self.done.fetch_add(1, Relaxed);
            answer
        };
        // Costs differ a millionfold, so any single request may be stolen.
        requests.par_iter().with_max_len(1).map(answer).collect()
    }

    fn answer(&self, request: &Request) -> Answer {
        let merged = self.defaults.as_ref().map(|defaults| request.clone().with_defaults(defaults));
        let request = merged.as_ref().unwrap_or(request);
        Ok(match &self.task {
            Task::Price(options) => Record::from(&prezzo::price_with(request, options)?),
            Task::Calibrate => Record::from(&prezzo::calibrate(request)?),
        })
    }
}

/// In a book, a refusal is a result like any other.
fn record(answer: Answer) -> Record {
    answer.unwrap_or_else(|refusal| Record::default().with("error", refusal.message))
}
