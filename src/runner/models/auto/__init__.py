"""The model of `experiment=auto`: unlike recipes, blended and decoded as inner folds suggest."""
