//! Axes, their labels, and figures that are crowded.
