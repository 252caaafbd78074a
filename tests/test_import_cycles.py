"""No module imports itself through others, not even inside a function or for type checking."""

from graphlib import TopologicalSorter

import grimp


def test_the_package_has_no_import_cycle():
    graph = grimp.build_graph("runner", exclude_type_checking_imports=False, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "runner.inference.model_input" in imports["runner.inference.model"]
    TopologicalSorter(imports).prepare()  # raises a CycleError that lists the modules
