# Keep the channels, sensors or kinds in `keep`.
_target_: runner.signal.preprocessing.Channels
keep: ???
