//! Shifting, scaling, relabelling and reordering change a fit only as the algebra says.
