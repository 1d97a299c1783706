//! Ctrl-C: stop the work in the engine too, and clean up, before the process ends.

use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use tokio::sync::oneshot;

/// What shells report for a process that SIGINT ended.
pub const EXIT_CODE: u8 = 130;
/// How long cleaning up may take. Work that is blocked, as on a full pipe, is then abandoned.
pub const GRACE: Duration = Duration::from_secs(2);

/// Runs `work` to its end, or drops it at Ctrl-C.
pub async fn unless_interrupted<T>(work: impl Future<Output = T>) -> Option<T> {
    let (signal, mut signalled) = oneshot::channel();
    let mut signal = Some(signal);
    // Where no handler can be set, the signal keeps its usual effect.
    drop(ctrlc::set_handler(move || {
        signal.take().into_iter().for_each(|signal| _ = signal.send(()));
        std::thread::sleep(GRACE);
        std::process::exit(EXIT_CODE.into());
    }));
    let (mut work, mut is_listening) = (pin!(work), true);
    std::future::poll_fn(|context| {
        match is_listening.then(|| Pin::new(&mut signalled).poll(context)) {
            Some(Poll::Ready(Ok(()))) => return Poll::Ready(None),
            Some(Poll::Ready(Err(_))) => is_listening = false,
            Some(Poll::Pending) | None => {}
        }
        work.as_mut().poll(context).map(Some)
    })
    .await
}
