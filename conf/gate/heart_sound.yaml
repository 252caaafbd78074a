# Flag the recordings in which no clear heart is heard.
_target_: runner.models.heart_sound.gate.QualityGate
poor_below: 0.4
no_heart_below: 0.2
n_generated: 1050
most_recordings: 400
