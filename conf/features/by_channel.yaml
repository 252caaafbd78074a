# Motion, EDA, HRV or general features, by the kind of each channel.
_target_: runner.features.by_channel.ByChannel
