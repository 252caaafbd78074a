"""Functions through which code reads something that no digest of its variables can cover."""

import re

FILES = "reads a file"
_ENVIRONMENT = "reads environment variables whose names it computes"
_DYNAMIC = "looks up variables or code by computed names"
_ELSEWHERE = "reads from another program or machine"
_RANDOM = "draws from a global random generator"

_BY_PATH = {
    r"(os|posix|nt)\.(environb?|getenvb?|path\.expandvars)(\..*)?": _ENVIRONMENT,
    r"builtins\.(eval|exec|globals|__import__)|sys\.(modules|_getframe)(\..*)?": _DYNAMIC,
    r"(importlib|pkgutil|runpy)\..*|inspect\.(currentframe|stack)": _DYNAMIC,
    r"(subprocess|socket|requests|httpx|urllib\.request|urllib3|sqlalchemy)\..*": _ELSEWHERE,
    r"builtins\.input|os\.(popen|system)|sys\.stdin(\..*)?|.*\.connect": _ELSEWHERE,
    r"random\.(?!seed$)[a-z]\w*|numpy\.random\.(?!default_rng$|seed$)[a-z]\w*": _RANDOM,
    r"(h5py|zipfile|tarfile|shelve|linecache|fileinput|configparser|netCDF4)\..*": FILES,
    r".*\.(open|open_\w+|read|read_\w+|load|load_\w+|load(txt|mat)|from_?file|genfromtxt)": FILES,
    r".*\.(safe_load|memmap|imread|rd(samp|record|ann)|from_pretrained)": FILES,
    r".*\.(ExcelFile|HDFStore|InferenceSession|FileIO)": FILES,
}
_BY_METHOD = {
    r"environb?|getenvb?": _ENVIRONMENT,
    r"__globals__|f_globals": _DYNAMIC,
    r"open|read|readlines?|read_(text|bytes)|load_(model|weights|from_checkpoint)": FILES,
    r"from_pretrained": FILES,
}


def input_of_function(path: str) -> str | None:
    """What a library's function reads, by its dotted path, as the predicate of a sentence."""
    return next((what for pattern, what in _BY_PATH.items() if re.fullmatch(pattern, path)), None)


def input_of_method(name: str) -> str | None:
    """The same for a method of an object whose type is not known before the code runs."""
    return next((what for pattern, what in _BY_METHOD.items() if re.fullmatch(pattern, name)), None)
