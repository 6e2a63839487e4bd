//! Every key that is accepted changes the output or is reported.
