# Your own wearable exports, ECGs or heart sounds: a file or folder per subject (docs/own_data.md).
_target_: runner.datasets.folder.Folder
path: ???
labels: null  # a labels table, or "folders"; null looks for labels.csv in the folder
columns:  # null: found by its usual names; false: none
  subject: null
  time: null
  signals: null  # columns or sensors, such as [hr,eda,acc]; or all
  label: null
  recording: null
  day: null
  source: null
  partition: null
  type: null  # in a long table: what each row's value is of
  intervals: null  # from one heartbeat to the next
  counter: null  # numbers the samples, and so shows which were lost
label_columns:  # of the labels table
  subject: null
  file: null
  start: null
  end: null
  label: null
kinds: null  # what channels measure, where their names do not tell, such as {ch1: eda}
units: null  # of channels whose files state none, such as {acc: mg}
rate: null  # in Hz; null: from the times, and of several sensors the fastest
timezone: null  # such as Europe/Berlin
day_first: null  # whether 01/02/2024 is 1 February
time_unit: null  # s, ms, us, ns, min, h, d or excel
repeated_hour: infer  # or drop: the hour that occurs twice when the clocks go back
clock_changes: null  # false if the device's clock ignores daylight saving
same_time: check  # or average: many different values at the same time
decimal: null  # point or comma
encoding: null  # of files that are not UTF-8 or UTF-16
separator: null  # one character, or comma, semicolon, tab, space or bar
header_row: null  # the line that names the columns, counted from 1; 0 if none does
missing_signals: []  # more spellings of a missing value, such as [-999]
missing_labels: []  # labels that mean no label, such as [0]
missing: []  # both of these at once
damaged: stop  # or skip: name a folder's damaged files, and go on
sheet: null  # of a workbook
pattern: null  # read only these files, such as "*.csv"
subject_from: folder  # or file, sheet, or a level of the path counted from 1
subject_pattern: null  # a regular expression that finds the subject in a path
scripted: false  # true if everyone follows one protocol
annotations: null  # a regular expression that chooses among EDF+, WFDB, XDF or BIDS annotations; false: none
unannotated: null  # the label of samples that no annotation covers
apple_source: null  # read one Apple Health source, such as Watch
