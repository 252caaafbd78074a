"""Formats of wearables and tables that are recognized but not read, with what to do instead."""

from runner.readers.file_format import unread_format

_AS_TABLE = "Save the signal as CSV or Parquet, with a row per sample."

FORMATS = (
    unread_format(
        "EyeLink EDF", (), "Convert it with edf2asc, and save it as CSV.", signature=b"SR_RESEARCH"
    ),
    unread_format(
        "Google Fit JSON",
        (".json",),
        "Give the same Takeout's TCX files or its daily activity metrics.",
        lambda _, head: '"Data Points"' in head and "com.google.heart_rate" in head,
    ),
    unread_format(
        "Polar's account export",
        (".json",),
        "Export the sessions from Polar Flow as CSV or TCX.",
        lambda file, _: file.stem.startswith(("training-session-", "247ohr_")),
    ),
    unread_format("an archive other than zip", (".7z", ".rar", ".tar", ".tgz"), "Unpack it."),
    unread_format("OpenDocument or Numbers", (".ods", ".numbers"), "Save it as .xlsx or CSV."),
    unread_format("SPSS, Stata or R data", (".sav", ".dta", ".rds", ".rdata"), _AS_TABLE),
    unread_format("HDF5 or pickle", (".h5", ".hdf5", ".pkl"), _AS_TABLE),
    unread_format("SQLite", (".sqlite", ".sqlite3"), _AS_TABLE),
)
