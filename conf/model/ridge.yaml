# A linear model with an L2 penalty: ridge regression for a value, or a ridge classifier.
_target_: sklearn.linear_model.RidgeClassifier
alpha: 10.0
class_weight: balanced
