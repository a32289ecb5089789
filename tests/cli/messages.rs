//! Messages for the usual mistakes.
