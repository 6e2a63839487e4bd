//! Sealing and bundling a folder that another program made.
