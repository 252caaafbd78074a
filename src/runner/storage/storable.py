"""The classes that a stored model may hold without `trust`, by their current module.

Whoever wrote a model's file chooses every attribute of these objects. A class belongs here only if
it never imports a module, opens a file or looks up a function by a name that it holds.
"""


def _names(package: str, classes_by_module: dict[str, str]) -> frozenset[str]:
    return frozenset(
        f"{package}.{module}.{name}"
        for module, classes in classes_by_module.items()
        for name in classes.split()
    )


RUNNER_CLASSES = _names(
    "runner",
    {
        "core.dataset": "Dataset",
        "core.recording": "Recording",
        "core.samples": "Samples",
        "experiment.targets.classes": "Classes",
        "experiment.targets.events": "Events",
        "experiment.targets.label_set": "LabelSet",
        "experiment.targets.marks": "EcgMarks HeartStates",
        "experiment.targets.value": "Value",
        "features.acoustic": "Acoustic",
        "features.base": "NoFeatures",
        "features.by_channel": "ByChannel",
        "features.by_sensor": "BySensor",
        "features.clock": "TimeOfDay TimeOfNight",
        "features.combined": "Combined",
        "features.eda": "Eda",
        "features.functions": "FunctionFeatures FunctionStep",
        "features.handcrafted": "Base Tsfel",
        "features.hrv": "Hrv",
        "features.motion": "Motion",
        "features.multiscale": "MultiScale",
        "features.opensmile": "OpenSmile",
        "features.plain": "Plain",
        "features.relative": "Relative",
        "features.routine": "Routine",
        "features.transferable": "Transferable",
        "features.windows": "Raw",
        "metrics.event_matching": "Scoring",
        "models.adapter": "OnFeatures OnWindows",
        "models.auto.blend": "Blend",
        "models.auto.model": "Auto",
        "models.auto.per_unit": "AutoClassPerUnit AutoValuePerUnit UnitRecipe",
        "models.auto.recipe": "Recipe",
        "models.auto.value_recipe": "FewFeatures ValueRecipe",
        "models.auto.values": "AutoRegressor",
        "models.clustered": "Clustered",
        "models.corpora": "OnCorpora",
        "models.covariates": "WithCovariates",
        "models.decoding.confidence": "Confidence",
        "models.decoding.hmm": "HmmDecoder OnlineHmmDecoder",
        "models.decoding.hsmm": "HsmmDecoder",
        "models.decoding.unsmoothed": "Unsmoothed",
        "models.ecg.beat_net": "BeatNet",
        "models.ecg.beat_windows": "Window",
        "models.ecg.chains": "Chain",
        "models.ecg.hmm.left_right": "LeftRight",
        "models.ecg.hmm.training": "Trainer",
        "models.ecg.marker_net": "MarkerNet",
        "models.ecg.neurokit": "NeuroKit",
        "models.ecg.strips": "Wavelets",
        "models.ecg.wave_hmm": "WaveHmm",
        "models.ensembles.columns": "OnColumns",
        "models.ensembles.hierarchy": "Hierarchy",
        "models.ensembles.stack": "Stack",
        "models.ensembles.vote": "Vote",
        "models.events.auto": "AutoForEvents",
        "models.events.detector": "EventDetector",
        "models.events.rule": "EventRule",
        "models.frozen.kernels": "KernelMap SolvedVectors SupportVectors",
        "models.frozen.linear": "Chain Linear Logistic Prior Scaler",
        "models.frozen.mixture": "Mixture",
        "models.frozen.regressors": "BoostedSum ForestMean KernelSum LinearSum",
        "models.frozen.trees": "Boosting Forest Trees",
        "models.gmm": "Gmm",
        "models.heart_sound.autoencoded": "Autoencoded",
        "models.heart_sound.diastolic": "DiastolicCheck",
        "models.heart_sound.durations": "Durations",
        "models.heart_sound.gate": "QualityGate",
        "models.heart_sound.phase_classifier": "PhaseClassifier",
        "models.heart_sound.segmenter": "Segmenter",
        "models.heart_sound.tconv": "TConv Transfer",
        "models.heart_sound.tconv_design": "Design",
        "models.label_sets.auto": "AutoForLabel EvenBlend",
        "models.label_sets.network": "LabelNetwork",
        "models.label_sets.per_label": "PerLabel",
        "models.label_sets.thresholds": "Thresholded",
        "models.lda": "Lda",
        "models.linear_svm": "LinearSvm",
        "models.mlp": "Mlp MlpRegressor",
        "models.networks.cnn": "Cnn",
        "models.networks.deep_conv_lstm": "DeepConvLstm",
        "models.networks.lstm": "Lstm",
        "models.networks.own": "Network",
        "models.networks.schedule": "Schedule",
        "models.peers.minirocket": "MiniRocket",
        "models.peers.quant": "Quant",
        "models.pooling.pooled": "Pooled",
        "models.pooling.rules": "ClassRule ValueRule",
        "models.profiles": "SubjectGroups",
        "models.recalibrated": "Recalibrated",
        "models.regression.adapter": "NetworkRegressor RegressorOnFeatures RegressorOnWindows",
        "models.regression.conformal": "Conformal",
        "models.regression.svm": "SvmRegressor",
        "models.reordered": "Reordered",
        "models.scaled": "Scaled",
        "models.selection": "ForwardSelection",
        "models.svm": "Svm",
        "signal.auto_windows": "AutoWindows",
        "signal.filter_steps": "Butterworth Detrend Notch RemoveGravity",
        "signal.mel_spectrogram": "MelSpectrogram",
        "signal.normalization": "Normalization",
        "signal.preprocessing": "Chain Channels Magnitude Resample",
        "signal.windowing": "RoutineFrames Sliding WholeRecordings",
    },
)
"""Loading restores their attributes. It never calls their constructors, which may read files."""

RUNNER_CALLABLES = _names(
    "runner.models",
    {
        "frozen.conversion": "Remains Restored",
        "networks.modules": "CnnModule DeepConvLstmModule LstmModule",
        "networks.stored_tensors": "StoredTorchValue",
    },
)
"""A file may also call these classes, with arguments of its choice."""

SKLEARN_HELPERS = _names(
    "sklearn",
    {
        "_loss.link": "HalfLogitLink IdentityLink Interval LogLink LogitLink MultinomialLogit",
        "_loss.loss": (
            "AbsoluteError ExponentialLoss HalfBinomialLoss HalfGammaLoss HalfMultinomialLoss "
            "HalfPoissonLoss HalfSquaredError HalfTweedieLoss HalfTweedieLossIdentity HuberLoss "
            "PinballLoss"
        ),
        "calibration": "_CalibratedClassifier _SigmoidCalibration _TemperatureScaling",
        "cluster._bisect_k_means": "_BisectingTree",
        "ensemble._hist_gradient_boosting.binning": "_BinMapper",
        "ensemble._hist_gradient_boosting.predictor": "TreePredictor",
        "gaussian_process._gpc": "_BinaryGaussianProcessClassifierLaplace",
        "impute._iterative": "IterativeImputer _ImputerTriplet",
        "metrics._scorer": "_PassthroughScorer",
        "model_selection._search_successive_halving": "HalvingGridSearchCV HalvingRandomSearchCV",
        "multiclass": "_ConstantPredictor",
        "neighbors._ball_tree": "BallTree BallTree32 BallTree64",
        "neighbors._kd_tree": "KDTree KDTree32 KDTree64",
        "neural_network._stochastic_optimizers": "AdamOptimizer SGDOptimizer",
        "tree._tree": "Tree",
        "utils._bunch": "Bunch",
        "utils._metadata_requests": "MetadataRequest MethodMetadataRequest",
    },
)
"""What fitted estimators hold. The public estimators themselves are on skops' own list."""

SKLEARN_SCORERS = _names("sklearn.metrics", {"_scorer": "_CurveScorer _MultimetricScorer _Scorer"})
"""They call a method by its stored name, and always hold a metric function that needs `trust`."""

NUMERIC_MODULES = (
    *("sklearn._loss._loss", "sklearn.gaussian_process.kernels"),
    *("sklearn.metrics._dist_metrics", "sklearn.model_selection._split", "torch.nn.modules"),
)
"""Every class that is defined in these is a loss, a kernel, a distance, a splitter or a layer."""

OTHER_NAMES = frozenset(
    {
        *("torch.nn.functional.relu", "torch._C._nn.gelu"),  # which transformer layers hold
        *("numpy.dtype", "functools.partial", "builtins.frozenset", "collections.OrderedDict"),
        "lightning_fabric.utilities.data.AttributeDict",
        "lightning.fabric.utilities.data.AttributeDict",
    }
)
