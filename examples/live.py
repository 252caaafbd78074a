"""Train a causal model, and run it on samples as they arrive, half a second at a time."""

import made_up
import pandas as pd

import runner

frame = made_up.table()

causal = ["windowing.size=2s", "windowing.stride=1s", "windowing.causal=true", "features=base"]
causal += ["normalization=feature", "decoder=hmm_online", "decoder.lag=1"]
run = runner.run(causal, dataset=frame, model="lda", save_model=True)
model = runner.load_model(run)

stream = model.stream()
print(f"Each prediction is final at most {stream.delay_s:g} s after its window.")

recording = frame[frame["subject"] == "ada"].drop(columns="label")
size, pieces = made_up.RATE // 2, []
for start in range(0, len(recording), size):
    pieces.append(stream.push(recording[start : start + size]))
    for row in pieces[-1].itertuples():
        print(f"{row.end_s:4.0f} s  {row.predicted}")
pieces.append(stream.close())

pd.testing.assert_frame_equal(pd.concat(pieces), model.predict(recording))
