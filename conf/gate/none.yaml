# Answer every recording, whatever it holds.
