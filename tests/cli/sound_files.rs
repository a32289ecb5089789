//! Sound files in every format, whole and damaged.
