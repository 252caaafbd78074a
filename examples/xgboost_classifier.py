"""XGBoost, on labels that are text. Needs `pip install xgboost`."""

import made_up
from xgboost import XGBClassifier

import runner

frame = made_up.table()

run = runner.run(dataset=frame, model=XGBClassifier(n_estimators=10), save_model=True)
print(run)
print(runner.load_model(run, trust=["xgboost"]).predict(frame).head())
