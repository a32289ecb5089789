//! MIDI bytes to actions, for files, live input and plug-in hosts alike.
