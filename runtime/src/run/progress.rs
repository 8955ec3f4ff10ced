//! How a run tells of its progress, and is told to stop.

use std::ops::ControlFlow;

/// What a run is busy with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Working out the coefficients of the cells. It cannot be stopped.
    SettingUp,
    /// Taking steps.
    Stepping,
    /// Joining the pictures into an animation.
    Animating,
}

/// Is told the stage, how much of it is done and how much there is, and breaks to stop the run.
pub type Progress<'a> = &'a mut dyn FnMut(Stage, u64, u64) -> ControlFlow<()>;
