"""Where the names of earlier releases live now.

Imports, `_target_`, stored models, run folders' names and the cache's code digest all consult
these tables. To move or rename anything released, add a line here. Each line leads to today's path,
and the lines of an earlier release come first.
"""

_FILE_MOVES = {
    ("experiment", "config"): "assembly parts plan settings",
    ("experiment", "inference"): "model",
    ("experiment", "parallel"): "ray_workers workers",
    ("experiment", "results"): "comparison comparison_report run_report sweep_report",
    ("experiment", "running"): "execution job launchers refit sweep_plan",
    ("tracking", "storage"): (
        "blobs cache files model_folder provenance run_folder sweep_folder tables"
    ),
    ("readers", "readers.tables"): (
        "cells delimited frames headers label_table sheet signal_table time_cells workbooks"
    ),
    ("readers", "readers.devices"): "apple_health empatica fitbit garmin polar",
    ("readers", "readers.clinical"): "audio waveforms wfdb_marks",
    ("core", "cardiology"): "heart_states wave_marks",
    ("core", "compatibility"): "moved old_imports",
    ("core", "digests"): "code_digest fingerprint memo typed_code",
    ("core", "metrics"): "confusion",
    ("core", "utilities"): "arrays display process progress text",
}
_MODULES = {
    **{
        f"{old}.{file}": f"{new}.{file}"
        for (old, new), files in _FILE_MOVES.items()
        for file in files.split()
    },
    "datasets.physionet_beside": "datasets.extra_physionet",
    "experiment.analyses.paired": "results.paired",
    "experiment.config": "config.composer",
    "experiment.familiarity": "inference.input_checks",
    "experiment.parcel": "parallel.portable",
    "experiment.scoring": "experiment.cross_validation",
    "experiment.session": "running.resources",
    "experiment.class_checks": "experiment.targets.class_checks",
    "inference.adaptation": "experiment.targets.ecg_adaptation",
}
_NAMES = {
    "cli.run.SIMULATED": "utilities.display.SIMULATED",
    **{
        f"core.wave_marks.{name}": f"core.leads.{name}"
        for name in ("STANDARD_LEADS", "lead_key", "named_leads", "other_sensors", "names_eeg")
    },
    "datasets.own.layout.read_entries": "datasets.own.reading.read_entries",
    "datasets.physionet_beside.PhysionetBeside": "datasets.extra_physionet.ExtraPhysionet",
    "experiment.config.dotted": "core.nested.dotted",
    "experiment.config.override_value": "config.overrides.override_value",
    "experiment.config.parse": "config.overrides.parse",
    "experiment.config.quoted": "config.overrides.quoted",
    "experiment.job.Outcome": "running.attempt.Outcome",
    "experiment.job.default_folder": "storage.folders.default_folder",
    "experiment.loading.build_loader": "config.loaders.build_loader",
    "experiment.parcel.Parcel": "parallel.portable.PortablePickle",
    "experiment.scoring.cross_validate": "running.job.cross_validate_into",
    "experiment.session.Session": "running.resources.Resources",
    "experiment.settings.Settings": "config.settings.RunOptions",
    "experiment.settings.read_settings": "config.settings.read_options",
    "experiment.sweep_plan.Request": "config.request.Request",
    "experiment.sweep_plan.single_job": "running.job.single_job",
    "experiment.tuning.recut": "experiment.tuning.on_same_folds",
    "readers.formats.PARQUET_ENDINGS": "readers.tables.table_files.PARQUET_ENDINGS",
    "readers.formats.TABLE_ENDINGS": "readers.tables.table_files.TABLE_ENDINGS",
    "readers.formats.WORKBOOK_ENDINGS": "readers.tables.table_files.WORKBOOK_ENDINGS",
    "readers.devices.garmin.read_tcx": "readers.devices.tracks.read_tcx",
    "readers.garmin.read_tcx": "readers.devices.tracks.read_tcx",
    "readers.tables.sheet.HEADER_SEARCH_ROWS": "readers.tables.header_row.HEADER_SEARCH_ROWS",
    "readers.tables.sheet.find_header": "readers.tables.header_row.find_header",
    "readers.formats.read_sheets": "readers.tables.table_files.read_sheets",
    **{
        f"{package}.run_folder.{name}": f"storage.claiming.{name}"
        for package in ("tracking", "storage")
        for name in ("require_free", "set_aside", "start_run")
    },
    "storage.run_folder.log": "storage.claiming.log",
    "tracking.mlflow_store.download_model": "tracking.model_source.download_model",
    "models.ecg.lead_pooling.placing_loss": "models.ecg.marker_loss.placing_loss",
    "models.ecg.lead_pooling.random_cut": "models.ecg.marker_loss.random_cut",
    "models.ecg.marker_net.median_position": "models.ecg.beat_windows.median_position",
    "models.networks.own.defines": "models.foreign.defines",
    "models.scaled.column_statistics": "utilities.arrays.column_statistics",
    "core.outputs.NO_HEART": "models.heart_sound.gate.NO_HEART",
}

MODULES = {f"runner.{old}": f"runner.{new}" for old, new in _MODULES.items()}
"""Modules that moved whole, but for any of their names in `NAMES`."""
NAMES = {f"runner.{old}": f"runner.{new}" for old, new in _NAMES.items()}
"""Classes, functions and constants that were renamed, or left their module."""


def current_name(path: str) -> str:
    """Today's path of a module, or of a name in one."""
    if path in NAMES or path in MODULES:
        return NAMES.get(path) or MODULES[path]
    module, _, name = path.rpartition(".")
    return f"{MODULES[module]}.{name}" if module in MODULES else path


def first_name(path: str) -> str:
    """The path under which a class or function was first released, whichever one is given."""
    path = current_name(path)
    for old, new in NAMES.items():
        if new == path:
            return old
    module, _, name = path.rpartition(".")
    return next((f"{old}.{name}" for old, new in MODULES.items() if new == module), path)


def homes_of(path: str) -> list[str]:
    """Every module that holds today what this module or name once stood for."""
    if path in NAMES:
        return [NAMES[path].rpartition(".")[0]]
    left = [new for old, new in NAMES.items() if old.rpartition(".")[0] == path]
    return [MODULES.get(path, path), *(new.rpartition(".")[0] for new in left)]
