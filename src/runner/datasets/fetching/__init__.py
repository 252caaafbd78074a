"""How the files of an open PhysioNet project get from its mirrors to a folder."""
