//! Reading Excel workbooks.
