"""The built-in bases. The module NAME, with a `BasisKind` called KIND, makes `NAME:SIZE`."""
