# Level, spectrum, jerk, orientation and axis correlation of three-axis sensors.
_target_: runner.features.motion.Motion
