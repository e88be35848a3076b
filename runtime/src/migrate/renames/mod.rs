//! Makes what is stored under a name follow a rename.
