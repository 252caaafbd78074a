"""A torch module. It is made anew for each fold, and told the sizes that it asks for."""

import made_up
from torch import nn

import runner


class Net(nn.Module):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 16, kernel_size=5)
        self.head = nn.Linear(16, n_classes)

    def forward(self, windows):  # (batch, channels, samples)
        return self.head(self.filters(windows).relu().mean(dim=2))


frame = made_up.table()

run = runner.run("model.schedule.learning_rate=0.02", dataset=frame, model=Net, save_model=True)
print(run)
print(runner.load_model(run, trust=["__main__"]).predict(frame).head())
