//! The native part of the Python package: one way into the workbench's table of functions, and values in Python's terms.

mod memory;
mod signals;

use std::{collections::HashMap, sync::Arc};

use forkwise_automata::{Budget, Precision, Symbol, Token};
use forkwise_workbench::{Failure, Session, Value};
use pyo3::{
    IntoPyObjectExt, create_exception,
    exceptions::{PyException, PyTypeError},
    prelude::*,
};

create_exception!(forkwise_automata, Error, PyException, "A request that cannot be met.");
create_exception!(forkwise_automata, BudgetError, Error, "A construction outgrew the budget.");
create_exception!(
    forkwise_automata,
    ParseError,
    Error,
    "A file, an expression, a rule or a formula is malformed."
);

fn exception(failure: &Failure) -> PyErr {
    use forkwise_automata::Error::{Budget, Expression, Io, Syntax};
    match failure.cause() {
        Failure::Library(error @ Budget { .. }) => {
            BudgetError::new_err(format!("{error} (`with budget(STATES):` raises it)"))
        }
        Failure::Library(Syntax { .. } | Expression { .. }) => ParseError::new_err(failure.to_string()),
        Failure::Library(Io(error)) => std::io::Error::new(error.kind(), failure.to_string()).into(),
        _ => Error::new_err(failure.to_string()),
    }
}

/// What a small tuple or string takes on its way to Python.
const BYTES_PER_OBJECT: usize = 80;

fn require_memory(bytes: usize) -> PyResult<()> {
    if memory::is_free(bytes) { Ok(()) } else { Err(signals::out_of_memory()) }
}

fn names(word: &[Symbol]) -> Vec<&str> {
    word.iter().map(Symbol::as_str).collect()
}

fn all_names(words: &[Vec<Symbol>]) -> Vec<Vec<&str>> {
    words.iter().map(|word| names(word)).collect()
}

/// A machine of any class.
#[pyclass(frozen, module = "forkwise_automata._native")]
struct Handle(Arc<forkwise_workbench::Machine>);

#[pymethods]
impl Handle {
    fn kind(&self) -> &'static str {
        self.0.marked.value.class()
    }

    fn is_language(&self) -> bool {
        self.0.marked.value.is_language()
    }

    fn size(&self) -> usize {
        self.0.marked.value.size()
    }

    /// The number of states, the initial ones, the final ones, and the transitions.
    fn control<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        require_memory(BYTES_PER_OBJECT * (self.size() + self.0.marked.value.words() / 2))?;
        let control = self.0.marked.value.control().map_err(|error| exception(&error.into()))?;
        let mut transitions = Vec::new();
        for source in control.states() {
            for (step, target) in control.transitions(source) {
                let pair = step.and_then(|step| step.letter());
                let [input, output] = [pair.and_then(|it| it.input()), pair.and_then(|it| it.output())]
                    .map(|it| it.map(Symbol::as_str));
                transitions.push((
                    source.index(),
                    input,
                    output,
                    step.and_then(|step| step.action()),
                    target.index(),
                ));
            }
        }
        let initial = Vec::from_iter(control.initial_states().map(|state| state.index()));
        let finals = Vec::from_iter(control.final_states().map(|state| state.index()));
        (control.state_count(), initial, finals, transitions).into_bound_py_any(py)
    }
}

fn argument(object: &Bound<PyAny>) -> PyResult<Value> {
    if let Ok(handle) = object.cast::<Handle>() {
        Ok(Value::Machine(handle.get().0.clone()))
    } else if object.is_instance_of::<pyo3::types::PyString>() {
        require_memory(object.len()?)?;
        object.extract().map(Value::Text)
    } else if object.is_instance_of::<pyo3::types::PyInt>() {
        object.extract().map(Value::Number)
    } else if let Ok(letters) = object.extract::<Vec<String>>() {
        Ok(Value::Word(letters.iter().map(|letter| Symbol::new(letter)).collect()))
    } else {
        let found = object.get_type().name()?;
        Err(PyTypeError::new_err(format!(
            "expected a machine, a str, an int or a sequence of str, not {found}"
        )))
    }
}

fn result(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::Machine(machine) => Handle(machine).into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Word(word) => names(&word).into_bound_py_any(py),
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Lines(lines) => lines.into_bound_py_any(py),
        Value::Listing(entries) => {
            require_memory(
                BYTES_PER_OBJECT / 2 * entries.iter().flatten().map(|word| 2 + word.len()).sum::<usize>(),
            )?;
            Vec::from_iter(entries.iter().map(|tapes| all_names(tapes))).into_bound_py_any(py)
        }
        Value::Answer(answer) => {
            let values = Vec::from_iter(
                answer.assignments.iter().map(|it| (&it.variable, names(&it.word), &it.number)),
            );
            (
                answer.holds,
                &answer.text,
                all_names(&answer.witness),
                values,
                answer.precision == Precision::Exact,
            )
                .into_bound_py_any(py)
        }
    }
}

/// Calls a function of the table, while other threads run. Gives its result, and the notes for the user.
#[pyfunction]
fn call<'py>(
    py: Python<'py>,
    function: &str,
    arguments: Vec<Bound<'py, PyAny>>,
    relations: HashMap<String, Bound<'py, PyAny>>,
    states: Option<usize>,
) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
    let arguments = arguments.iter().map(argument).collect::<PyResult<Vec<_>>>()?;
    let mut session = Session::default();
    session.budget = states.map_or_else(Budget::default, Budget::new).interruptible(signals::should_stop);
    for (name, object) in relations {
        session.names.insert(name, argument(&object)?);
    }
    memory::forget();
    let outcome = py.detach(|| session.call(function, &arguments));
    signals::raised()?;
    Ok((result(py, outcome.map_err(|failure| exception(&failure))?)?, session.take_notes()))
}

/// Each function's name, description, kind of result and parameters. A parameter is a name, a kind, and whether it is
/// optional.
#[pyfunction]
fn signatures(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    let entry = |signature: forkwise_workbench::Signature| {
        let parameters =
            signature.parameters().map(|it| (it.name, format!("{:?}", it.takes()), it.is_optional));
        (
            signature.name(),
            signature.description,
            format!("{:?}", signature.gives),
            Vec::from_iter(parameters),
        )
    };
    Vec::from_iter(forkwise_workbench::signatures().map(entry)).into_bound_py_any(py)
}

/// A name as a machine file spells it.
#[pyfunction]
fn spell(name: &str) -> String {
    Token::spell(name)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{BudgetError, Error, Handle, ParseError, call, signatures, spell};
}
