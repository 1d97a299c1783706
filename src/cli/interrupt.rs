//! Ctrl-C: stop the work in the engine too, and clean up, before the process ends.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::task::{Poll, Waker};
use std::time::Duration;

/// What shells report for a process that SIGINT ended.
pub const EXIT_CODE: u8 = 130;
/// How long cleaning up may take. Work that is blocked, as on a full pipe, is then abandoned.
pub const GRACE: Duration = Duration::from_secs(2);

static IS_SIGNALLED: AtomicBool = AtomicBool::new(false);
static SURVIVES: AtomicBool = AtomicBool::new(false);
static WAITING: Mutex<Option<Waker>> = Mutex::new(None);

pub fn listen() {
    // Where no handler can be set, the signal keeps its usual effect.
    drop(ctrlc::set_handler(|| {
        IS_SIGNALLED.store(true, Ordering::SeqCst);
        WAITING.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(Waker::wake_by_ref);
        if !SURVIVES.load(Ordering::SeqCst) {
            std::thread::sleep(GRACE);
            std::process::exit(EXIT_CODE.into());
        }
    }));
}

/// Forgets any Ctrl-C so far. The next ends only the work at hand, and not the process.
pub fn survive() {
    SURVIVES.store(true, Ordering::SeqCst);
    IS_SIGNALLED.store(false, Ordering::SeqCst);
}

/// Runs `work` to its end, or drops it at Ctrl-C.
pub fn unless_interrupted<T>(work: impl Future<Output = T>) -> Option<T> {
    let mut work = pin!(work);
    pollster::block_on(poll_fn(|context| {
        *WAITING.lock().unwrap_or_else(PoisonError::into_inner) = Some(context.waker().clone());
        match IS_SIGNALLED.load(Ordering::SeqCst) {
            true => Poll::Ready(None),
            false => work.as_mut().poll(context).map(Some),
        }
    }))
}

/// Lets Ctrl-C stop a loop that may never have to wait.
pub async fn checkpoint() {
    poll_fn(|_| if IS_SIGNALLED.load(Ordering::Relaxed) { Poll::Pending } else { Poll::Ready(()) })
        .await;
}
