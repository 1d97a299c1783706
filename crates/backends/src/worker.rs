//! A thread that owns a blocking connection, so that callers never wait on their own.

use tokio::sync::{mpsc, oneshot};

use crate::{Error, ErrorKind, Result};

/// Enough to keep the thread busy, and few enough to bound the rows in flight.
const QUEUED_REQUESTS: usize = 4;

/// Where the thread sends the outcome of a request.
pub(crate) type Reply<T> = oneshot::Sender<Result<T>>;

/// The sending end of a thread that serves requests of type `R` until this is dropped.
pub(crate) struct Worker<R> {
    requests: mpsc::Sender<R>,
}

/// The thread's end.
pub(crate) struct Requests<R>(mpsc::Receiver<R>);

impl<R> Iterator for Requests<R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        self.0.blocking_recv()
    }
}

impl<R> Requests<R> {
    /// Whether the caller is still there, and has asked for nothing more yet.
    pub(crate) fn is_idle(&self) -> bool {
        self.0.is_empty() && !self.0.is_closed()
    }
}

fn stopped() -> Error {
    Error::new(ErrorKind::Engine, "the engine's thread has stopped")
}

impl<R: Send + 'static> Worker<R> {
    /// Starts `serve`, and waits until it reports that it is ready.
    pub(crate) async fn start<T: Send + 'static>(
        serve: impl FnOnce(Reply<T>, Requests<R>) + Send + 'static,
    ) -> Result<(Self, T)> {
        let (requests, receiver) = mpsc::channel(QUEUED_REQUESTS);
        let (ready, outcome) = oneshot::channel();
        std::thread::Builder::new()
            .name("startwig-engine".to_owned())
            .stack_size(16 << 20)
            .spawn(move || serve(ready, Requests(receiver)))
            .map_err(|error| Error::new(ErrorKind::Engine, format!("no thread: {error}")))?;
        Ok((Self { requests }, outcome.await.map_err(|_| stopped())??))
    }

    /// Queues a request that has no reply.
    pub(crate) async fn send(&self, request: R) -> Result<()> {
        self.requests.send(request).await.map_err(|_| stopped())
    }

    /// Makes a request and waits for its outcome.
    pub(crate) async fn call<T>(&self, request: impl FnOnce(Reply<T>) -> R) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        self.send(request(reply)).await?;
        outcome.await.map_err(|_| stopped())?
    }
}

/// Runs one piece of blocking work on a thread of its own.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let serve = |ready: Reply<T>, _| drop(ready.send(work()));
    Ok(Worker::<()>::start(serve).await?.1)
}
