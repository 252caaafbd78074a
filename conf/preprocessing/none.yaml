# The signal as it was read.
