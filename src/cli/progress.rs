//! A line on the terminal that shows how long work is going.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use startwig::{LoadOptions, LoadPhase, Progress};

use crate::messages;

const TICK: Duration = Duration::from_millis(100);
const WAITING: &str = "{spinner} {msg} {elapsed}";

/// It is cleared when dropped, and shows nothing in a pipe or under `--quiet`.
pub struct Activity(Option<ProgressBar>);

fn show(bar: &ProgressBar, message: &'static str, template: &str) {
    let style = ProgressStyle::with_template(template);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "));
    bar.set_message(message);
}

fn describe(progress: Progress) -> (&'static str, &'static str) {
    match (progress.phase(), progress.total()) {
        (LoadPhase::Reading, Some(_)) => (
            "1/4 reading",
            "{msg} [{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        (LoadPhase::Reading, None) => ("1/4 reading", "{spinner} {msg} {bytes}, {bytes_per_sec}"),
        (LoadPhase::Labelling, _) => ("2/4 labelling", WAITING),
        (LoadPhase::Storing, _) => {
            ("3/4 storing", "{msg} [{wide_bar}] {human_pos} of {human_len} rows, {eta} left")
        }
        _ => ("4/4 indexing", WAITING),
    }
}

impl Activity {
    pub fn start(message: &'static str) -> Self {
        Self::start_if(true, message)
    }

    pub fn start_if(is_wanted: bool, message: &'static str) -> Self {
        Self((is_wanted && messages::is_watched()).then(|| {
            let bar = ProgressBar::no_length();
            show(&bar, message, WAITING);
            bar.enable_steady_tick(TICK);
            bar
        }))
    }

    /// Has a load report here.
    pub fn observing(&self, options: LoadOptions) -> LoadOptions {
        let Some(bar) = self.0.clone() else { return options };
        let phase = Mutex::new(None);
        options.progress(move |progress| {
            // After Ctrl-C, the load goes on for a moment.
            if bar.is_finished() {
                return;
            }
            let mut phase = phase.lock().unwrap_or_else(PoisonError::into_inner);
            if phase.replace(progress.phase()) == Some(progress.phase()) {
                return bar.set_position(progress.done());
            }
            bar.update(|state| {
                state.set_pos(0);
                state.set_len(progress.total().unwrap_or(u64::MAX));
            });
            let (message, template) = describe(progress);
            show(&bar, message, template);
            bar.reset_eta();
            bar.force_draw();
        })
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
