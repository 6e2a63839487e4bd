//! What a model prints when only a part of it can be estimated.
