# The hours since the recording began. Add it to another set: 'features=[by_sensor,time_of_night]'.
_target_: runner.features.clock.TimeOfNight
