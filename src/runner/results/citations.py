"""What to cite for the data and the methods of some runs."""

from collections.abc import Iterable

from runner.compatibility.moved import current_name
from runner.core.nested import dotted
from runner.storage.run_folder import Run

_SOURCES: dict[str | tuple[str, ...], str] = {  # by how a `_target_` begins, after "runner."
    "datasets.noneeg": "Birjandtalab et al., IEEE SiPS, 2016.",
    "datasets.e4_stress": "Hongn et al., Scientific Data 12:520, 2025.",
    "datasets.step": "Bent and Dunn, the BigIdeasLab_STEP set on PhysioNet.",
    "datasets.extrasensory": "Vaizman, Ellis and Lanckriet, IEEE Pervasive Computing 16(4), 2017.",
    "datasets.chest_accelerometer": "Casale, Pujol and Radeva, 2012; UCI repository, no. 287.",
    "datasets.huynh": "Huynh, Fritz and Schiele, 2008.",
    "datasets.hapt": "Reyes-Ortiz et al., Neurocomputing 171, 2016.",
    "datasets.motionsense": "Malekzadeh et al., IoTDI, 2019.",
    "datasets.gudb": "Howell and Porr, 2018; doi 10.5281/zenodo.10925419.",
    "datasets.bidmc": "Pimentel et al., IEEE TBME 64(8), 2017.",
    "datasets.gaitpdb": "Hausdorff et al., European Journal of Neuroscience, 2007.",
    "datasets.depresjon": "Garcia-Ceja et al., ACM MMSys, 2018.",
    "datasets.daphnet": "Bächlin et al., IEEE TITB, 2010; UCI repository, no. 245.",
    "datasets.vfdb": "Greenwald, 1986; the MIT-BIH Malignant Ventricular Ectopy Database.",
    "datasets.sleep_accel": "Walch et al., Sleep 42(12), 2019.",
    "datasets.myo": "Côté-Allard et al., IEEE TNSRE 27(4), 2019.",
    "datasets.eegmat": "Zyma et al., Data 4:14, 2019.",
    "datasets.ludb": "Kalyakulina et al., IEEE Access 8, 2020.",
    "datasets.qtdb": "Laguna et al., Computers in Cardiology 24, 1997.",
    ("datasets.physionet2016", "datasets.extra_physionet"): (
        "Liu et al., Physiological Measurement 37(12), 2016."
    ),
    "datasets.circor": "Oliveira et al., IEEE JBHI 26(6), 2022.",
    "datasets.hss": "Schuller et al., the Interspeech 2018 ComParE challenge.",
    ("models.clustered", "models.networks.cnn", "features.handcrafted"): (
        "Beekhuizen et al., Improving performance of heart rate time series classification by "
        "grouping subjects."
    ),
    ("models.decoding", "features.routine", "models.networks.lstm"): (
        "Kuebert et al., Improving Daily Routine Recognition in Hearing Aids Using Sequence "
        "Learning, IEEE Access, 2021."
    ),
    "models.ecg.wave_hmm": "Thomas et al., A Multi-HMM Approach to ECG Segmentation, ICTAI, 2006.",
    "models.ecg": "Elgendi, 2013, for the beat detector.",
    "models.ecg.neurokit": "The NeuroKit2 library.",
    ("models.heart_sound.tconv", "models.heart_sound.autoencoded"): (
        "Humayun et al., An Ensemble of Transfer, Semi-supervised and Supervised Learning Methods "
        "for Pathological Heart Sound Classification, 2018."
    ),
    "models.heart_sound.segmenter": "Springer, Tarassenko and Clifford, 2016, for the segmenter.",
    "features.opensmile": "The openSMILE library, and its ComParE feature set.",
    "features.handcrafted.Tsfel": "The TSFEL library.",
    "experiment.targets.value": (
        "Zou, 2013, for the limits of agreement; Lee, Barber and Willett, 2023, for the prediction "
        "intervals."
    ),
    "models.peers.minirocket": "Dempster, Schmidt and Webb, 2021, for MiniRocket.",
    "models.peers.quant": "Dempster, Schmidt and Webb, 2024, for Quant.",
    "models.networks.deep_conv_lstm": "Ordóñez and Roggen, 2016, for DeepConvLSTM.",
}


def citations(runs: Iterable[Run]) -> list[str]:
    parts = {
        current_name(str(value)).removeprefix("runner.")
        for run in runs
        for key, value in dotted(run.config).items()
        if key.endswith("._target_")
        # Beside simulated data, an extra corpus is simulated too.
        and not (run.record.simulated and key.startswith("extra_data"))
    }
    lines = []
    for beginning, source in _SOURCES.items():
        if used := [part for part in parts if part.startswith(beginning)]:
            lines.append(f"{'Data' if used[0].startswith('datasets') else 'Method'}: {source}")
    return [*lines, "Software: biosignal-runner, by the biosignal-runner developers."]
