# The local time of each window. Add it to another set: 'features=[by_sensor,time_of_day]'.
_target_: runner.features.clock.TimeOfDay
