//! Runs blocking work on a thread, and stops it when its caller loses interest.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, mpsc};
use std::time::Duration;

use tokio::sync::oneshot;

use crate::backends::Canceller;
use crate::{Error, ErrorKind, Result};

/// Tells a piece of work to stop, in Rust and in the engine.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(Arc<State>);

#[derive(Default)]
struct State {
    is_raised: AtomicBool,
    reason: Mutex<Option<Error>>,
    sessions: Mutex<Vec<Canceller>>,
}

impl Interrupt {
    pub(crate) fn raise(&self, reason: Error) {
        self.0.reason.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(reason);
        self.0.is_raised.store(true, Ordering::SeqCst);
        let sessions =
            std::mem::take(&mut *self.0.sessions.lock().unwrap_or_else(PoisonError::into_inner));
        sessions.iter().for_each(|cancel| cancel());
    }

    /// Fails with the reason once the work is to stop.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.0.is_raised.load(Ordering::Relaxed) {
            return Ok(());
        }
        Err(self
            .0
            .reason
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .unwrap_or_else(Error::cancelled))
    }

    pub(crate) fn also_cancels(&self, session: Canceller) {
        self.0.sessions.lock().unwrap_or_else(PoisonError::into_inner).push(session);
    }

    /// Says that the work is over, so that there is nothing left to cancel.
    pub(crate) fn disarm(&self) {
        self.0.sessions.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    /// Stops the work after `limit`, unless the returned value is dropped first.
    pub(crate) fn after(&self, limit: Duration) -> Result<impl Sized + use<>> {
        let (alive, ended) = mpsc::channel::<()>();
        let interrupt = self.clone();
        let watch = move || {
            if ended.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout) {
                let message =
                    format!("the query ran past its time limit of {} s", limit.as_secs_f64());
                interrupt.raise(Error::new(ErrorKind::Timeout, message));
            }
        };
        std::thread::Builder::new().spawn(watch).map_err(no_thread)?;
        Ok(alive)
    }
}

/// Stops the work when dropped.
pub(crate) struct StopOnDrop(pub(crate) Interrupt);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.raise(Error::cancelled());
    }
}

pub(crate) fn no_thread(error: std::io::Error) -> Error {
    Error::new(ErrorKind::System, format!("cannot start a thread: {error}"))
}

pub(crate) fn vanished() -> Error {
    Error::new(ErrorKind::System, "a thread stopped unexpectedly")
}

/// How many pieces of work have not ended.
static RUNNING: (Mutex<usize>, Condvar) = (Mutex::new(0), Condvar::new());

struct Running(());

impl Running {
    fn new() -> Self {
        *RUNNING.0.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        Self(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        *RUNNING.0.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        RUNNING.1.notify_all();
    }
}

/// Blocks until every load and query in the process has ended, or for `limit` at most.
///
/// Work that has been dropped goes on for a moment, to cancel its statements and remove its
/// scratch stores. A program that is about to exit can wait for that here.
pub fn wait_until_idle(limit: Duration) {
    let running = RUNNING.0.lock().unwrap_or_else(PoisonError::into_inner);
    drop(RUNNING.1.wait_timeout_while(running, limit, |running| *running > 0));
}

/// Starts `work` on a thread whose stack suits the parser and the evaluator.
pub(crate) fn spawn(work: impl FnOnce(Interrupt) + Send + 'static) -> Result<StopOnDrop> {
    let guard = StopOnDrop(Interrupt::default());
    let interrupt = guard.0.clone();
    let thread = std::thread::Builder::new()
        .name("startwig".to_owned())
        .stack_size(startwig_xquery::STACK_SIZE);
    let running = Running::new();
    let counted_work = move || {
        let _running = running;
        work(interrupt);
    };
    thread.spawn(counted_work).map_err(no_thread)?;
    Ok(guard)
}

/// Runs `work` to its end. Dropping the future interrupts it.
pub(crate) async fn run<T: Send + 'static>(
    work: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (reply, outcome) = oneshot::channel();
    let _guard = spawn(move |interrupt| {
        let outcome = work(&interrupt);
        interrupt.disarm();
        drop(reply.send(outcome));
    })?;
    outcome.await.map_err(|_| vanished())?
}
